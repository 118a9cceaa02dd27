"""The system's headless Chromium, driven through selenium, which is told to download nothing."""

import io
import os
import shutil
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.parse import unquote

import numpy as np
from PIL import Image
from selenium import webdriver
from selenium.common import StaleElementReferenceException, TimeoutException
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

SNAP = Path("/snap/bin/chromium")
FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


class Browser:
    def __init__(self, driver, readable=None):
        """`readable` is the folder to copy pages into, for a browser that cannot see the others."""
        self.driver, self._readable = driver, readable
        self.js = driver.execute_script

    def open(self, url):
        if self._readable and url.startswith("file://"):
            page = unquote(url.removeprefix("file://"))
            url = Path(shutil.copy(page, tempfile.mkdtemp(dir=self._readable))).as_uri()
        self.driver.get("about:blank")  # Otherwise only the part after the # might change.
        self.driver.get(url)
        self.wait(lambda: self.js("return typeof app !== 'object' || !app.unpacking"))
        self.painted()

    def resize(self, width, height, touch=False):
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": touch}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        self.driver.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": touch})

    def painted(self):
        """Wait until the page has drawn all that has changed."""
        self.driver.execute_async_script(
            "requestAnimationFrame(() => requestAnimationFrame(arguments[0]))"
        )

    def click(self, selector, text=None):
        """The first match, or the first that has this text, once there is one."""

        def has_clicked():
            found = self.driver.find_elements(By.CSS_SELECTOR, selector)
            try:
                found = [e for e in found if e.is_displayed() and (not text or text in e.text)]
                for each in found[:1]:  # At an edge of the window, it may lie under a bar.
                    self.js("arguments[0].scrollIntoView({block: 'center'})", each)
                    each.click()
                return found
            except StaleElementReferenceException:  # A live page has replaced it.
                return False

        self.wait(has_clicked)
        self.painted()

    def view(self, name):
        self.click(f"#tabs a[href='#{name}']")
        self.wait(self.find(f"#view-{name}").is_displayed)

    def press(self, *keys):
        """On whatever has the focus."""
        ActionChains(self.driver).send_keys(*keys).perform()
        self.painted()

    def middle(self, selector):
        """In the window, once it has been scrolled to."""
        script = """const element = document.querySelector(arguments[0]);
            element.scrollIntoView({block: "center"});
            const {x, y, width, height} = element.getBoundingClientRect();
            return [x + width / 2, y + height / 2]"""
        return self.js(script, selector)

    def on_map(self, east, north):
        script = """const {x, y} = byId("map").getBoundingClientRect();
            const [right, down] = map.camera.toScreen(arguments[0]); return [x + right, y + down]"""
        return self.js(script, [east, north])

    def map_colour(self, east, north):
        """Red, green and blue as the screen shows them."""
        (x, y), screen = self.on_map(east, north), self.driver.get_screenshot_as_png()
        return list(Image.open(io.BytesIO(screen)).getpixel((round(x), round(y)))[:3])

    def mouse(self, start, end=None, clicks=1):
        """A click, several, or a drag."""
        steps = [("mouseMoved", start, 0)]
        for count in range(1, clicks + 1):
            steps += [("mousePressed", start, count), *[("mouseMoved", end, 0)] * bool(end)]
            steps.append(("mouseReleased", end or start, count))
        for i, (kind, (x, y), count) in enumerate(steps):
            event = {"type": kind, "x": x, "y": y, "clickCount": count}
            event["button"] = "left" if i else "none"
            self.driver.execute_cdp_cmd("Input.dispatchMouseEvent", event)
        self.painted()

    def touch(self, *fingers):
        """Each finger is one place, for a tap, or the two ends of a stroke."""
        moves = 6 * (len(fingers[0]) > 1)
        for step in range(moves + 1):
            places = [np.array(f[0]) + np.subtract(f[-1], f[0]) * step / 6 for f in fingers]
            points = [{"x": x, "y": y, "id": i} for i, (x, y) in enumerate(places)]
            event = {"type": "touchMove" if step else "touchStart", "touchPoints": points}
            self.driver.execute_cdp_cmd("Input.dispatchTouchEvent", event)
        end = {"type": "touchEnd", "touchPoints": []}
        self.driver.execute_cdp_cmd("Input.dispatchTouchEvent", end)
        self.painted()

    def text(self, selector):
        return " ".join(self.texts(selector))

    def rows(self, selector):
        """The cells' texts, with the lines of one cell apart."""
        script = """return [...document.querySelectorAll(arguments[0])]
            .map(row => [...row.cells].map(cell => cell.innerText.split("\\n")))"""
        return self.js(script, f"{selector} tbody tr")

    def sees(self, selector, words):
        """Wait for them, and return the whole text."""
        try:
            return self.wait(lambda: words in (text := self.text(selector)) and text)
        except TimeoutException:
            raise AssertionError(f"{words!r} is not in {self.text(selector)!r}") from None

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)"
        return self.js(script, selector)

    def wait(self, condition):
        return WebDriverWait(self.driver, 120, poll_frequency=0.05).until(lambda _: condition())

    def slot(self):
        """The slot that is on show, or None before there is one."""
        slot = self.js("return document.body.dataset.slot")
        return int(slot) if slot else None

    def figures(self, cells="#figures dd"):
        script = """return Object.fromEntries([...document.querySelectorAll(arguments[0])]
            .map(e => [e.dataset.figure, e.textContent]))"""
        return self.js(script, cells)

    def trace(self, plot, name):
        """Once it is drawn."""
        script = """const trace = document.getElementById(arguments[0])?.data
            ?.find(trace => trace.name === arguments[1]);
            return trace && {x: trace.x, y: trace.y}"""
        return self.wait(lambda: self.js(script, plot, name))

    def errors(self):
        """What the console has shown since the last call, warnings included."""
        return [entry["message"] for entry in self.driver.get_log("browser")]


@contextmanager
def chromium():
    binary = shutil.which("chromium") or shutil.which("chromium-browser")
    driver_path = shutil.which("chromedriver")
    assert binary, "there is no Chromium: `make test` installs it"
    assert driver_path, "there is no chromedriver: `make test` installs it"
    # Ubuntu's snap has a /tmp of its own, and its driver can start only the browser inside it.
    is_snap = SNAP.exists() and binary in (str(SNAP), "/usr/bin/chromium-browser")
    options = webdriver.ChromeOptions()
    options.binary_location = "" if is_snap else binary
    options.set_capability("goog:loggingPrefs", {"browser": "WARNING"})
    for flag in (*FLAGS, *(["--no-sandbox"] if os.geteuid() == 0 else [])):
        options.add_argument(flag)
    with ExitStack() as stack:
        driver = stack.enter_context(
            webdriver.Chrome(options, webdriver.ChromeService(driver_path))
        )
        readable = None
        if is_snap:
            common = Path.home() / "snap" / "chromium" / "common"
            readable = stack.enter_context(tempfile.TemporaryDirectory(dir=common))
        browser = Browser(driver, readable)
        browser.resize(1366, 768)
        yield browser

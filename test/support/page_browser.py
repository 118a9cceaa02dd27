"""The system's headless Chromium, driven through selenium, which is told to download nothing."""

import os
import shutil
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.parse import unquote

from selenium import webdriver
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
        self.driver.get(url)

    def resize(self, width, height):
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)"
        return self.js(script, selector)

    def wait(self, condition):
        return WebDriverWait(self.driver, 120, poll_frequency=0.05).until(lambda _: condition())

    def slot(self):
        """The slot that is on show, or None before there is one."""
        words = self.texts("#slot")[0].split()
        return int(words[1]) if words else None

    def figures(self, within="#figures"):
        script = """return Object.fromEntries([...document.querySelectorAll(arguments[0])]
            .map(e => [e.dataset.key, e.textContent]))"""
        return self.js(script, f"{within} [data-key]")

    def trace(self, plot, name):
        script = """const {x, y} = document.getElementById(arguments[0]).data
            .find(trace => trace.name === arguments[1]); return {x, y}"""
        return self.js(script, plot, name)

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

"""The page in a real browser: `python benchmarks/console.py live`, or `open A.html B.html`.

`open` times each report, in turns, until its map is drawn and until every moment can be shown.
`live` feeds the page 100 UAVs and 1000 sensors at a slot a second, and measures each view.
"""

from __future__ import annotations

import argparse
import os
import statistics
import sys
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).parents[1] / "test"))

from support.page_browser import Browser, chromium
from tcu_ros.api import Flight, load_mission
from tcu_ros.report.page.live import LiveMission
from tcu_ros.report.page.server import PageServer

# It notes when each was first painted. Up to release 0.2 the map was an SVG, with nothing packed.
STOPWATCH = """window.times = [];
(function look() {
  const isDrawn = document.body?.dataset.slot || document.querySelector("#map .main-svg");
  const isDue = isDrawn && (!times.length || typeof app !== "object" || !app.unpacking);
  requestAnimationFrame(() => setTimeout(() => {
    if (isDue) times.push(performance.now() / 1e3);
    if (times.length < 2) look();
  }));
})()"""


def busy_s(browser: Browser) -> float:
    """The CPU time of the page's main thread."""
    metrics = browser.driver.execute_cdp_cmd("Performance.getMetrics", {})["metrics"]
    return next(each["value"] for each in metrics if each["name"] == "ThreadTime")


def opening(page: Path) -> list[float]:
    """The seconds until each of the two, and those of CPU, in a browser that has cached nothing."""
    with chromium() as browser:
        browser.driver.execute_cdp_cmd("Performance.enable", {})
        browser.driver.execute_cdp_cmd(
            "Page.addScriptToEvaluateOnNewDocument", {"source": STOPWATCH}
        )
        browser.driver.get(page.resolve().as_uri())
        browser.wait(lambda: browser.js("return times.length") == 2)
        return [*browser.js("return times"), busy_s(browser)]


def compare(pages: list[Path], turns: int) -> None:
    taken = [[opening(page) for page in pages] for _ in range(turns)]
    print("| Report | MB | Drawn [s] | Ratio | Whole [s] | Ratio | CPU [s] | Ratio |")
    print("|---" * 8 + "|")
    for i, page in enumerate(pages):
        cells = [page.name, f"{page.stat().st_size / 1e6:.1f}"]
        for kind in range(3):
            cells.append(f"{statistics.median(turn[i][kind] for turn in taken):.2f}")
            cells.append(f"{statistics.median(t[i][kind] / t[0][kind] for t in taken):.2f}")
        print(f"| {' | '.join(cells)} |")


def follow(seconds: int) -> None:
    """Ten flown slots are sent over and over, so that the flight takes none of the CPU."""
    flight = Flight(load_mission("large", planner="tcu-fast", slots=100_000))
    records, live, slot = [flight.step() for _ in range(10)], LiveMission(flight.mission, 1.0), 0

    def send() -> float:
        nonlocal slot
        began_s, record = time.thread_time(), records[slot % len(records)]
        live.add(replace(record.status, slot=slot))
        live.add(replace(record.schedule, slot=slot))
        slot += 1
        return time.thread_time() - began_s

    for _ in range(100):  # Until it keeps as many slots as it ever will.
        send()
    print("| View | Server's CPU a slot [ms] | Browser's [ms] | Slots behind, at worst |")
    print("|---" * 4 + "|")
    with closing(PageServer(live, "127.0.0.1", 0)) as server, chromium() as browser:
        browser.driver.execute_cdp_cmd("Performance.enable", {})
        browser.open(server.url)
        for view in ("overview", "sensors", "events", "research"):
            browser.view(view)
            if view == "research":
                browser.trace("planning", "plan")
            before_s, server_s, behind, due = busy_s(browser), 0.0, 0, time.monotonic()
            for _ in range(seconds):
                server_s, due = server_s + send(), due + 1
                time.sleep(max(due - time.monotonic(), 0.0))
                behind = max(behind, slot - 2 - browser.slot())  # The newest has no outcome yet.
            each_ms = [1e3 * s / seconds for s in (server_s, busy_s(browser) - before_s)]
            print(f"| {view} | {each_ms[0]:.0f} | {each_ms[1]:.0f} | {behind} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("open", "live"))
    parser.add_argument("pages", nargs="*", type=Path, help="reports; ratios are to the first")
    parser.add_argument("--turns", type=int, default=5, help="of opening each report")
    parser.add_argument("--seconds", type=int, default=20, help="of following in each view")
    arguments = parser.parse_args()
    if arguments.what == "live":
        follow(arguments.seconds)
    elif arguments.pages:
        compare(arguments.pages, arguments.turns)
    else:
        parser.error("name the reports to open")


if __name__ == "__main__":
    main()

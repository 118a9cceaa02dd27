"""Small recorded missions, and what the page should show of them."""

from contextlib import closing

from tcu_ros.api import Flight, load_mission
from tcu_ros.report.recording.flight_recorder import FlightRecorder

HOSTILE = "<script>window.hit=1</script><img src=x onerror=window.hit=1><b>&amp;"
FORMULA = "=SUM(A1)"
PLACES = {
    "mean_aoi_whole": 2,
    "peak_aoi_whole": 0,
    "never_heard": 0,
    "success_rate": 3,
    "outages": 0,
    "mean_lambda2": 2,
    "min_separation_m": 1,
    "plan_ms_median": 1,
    "deadline_misses": 0,
    "fallbacks": 0,
    "bailouts": 0,
}


def write_sites(folder, mean=0):
    names = [HOSTILE, FORMULA, "Pond", "Orchard", "Barn", "Weir"]
    rows = [f'"{name}",{150 * (k + 1)},{130 * (k * 5 % 6) + 100}' for k, name in enumerate(names)]
    path = folder / "sites.csv"
    path.write_text(
        "\n".join(["name,x,y,mean", *(f"{row},{mean}" for row in rows)]), encoding="utf-8"
    )
    return path


def record(path, slots=12, planner="tcu-fast", scenario="nominal", settings=None, orders=None):
    """Returns the live summary and each slot's record. `orders` are called after their slots."""
    flight = Flight(load_mission(scenario, planner=planner, slots=slots, settings=settings))
    with closing(FlightRecorder(path, flight)) as recorder:
        records = []
        for each in flight:
            recorder.add(each)
            records.append(each)
            if order := (orders or {}).get(each.schedule.slot):
                order(flight)
    return flight.summary(), records


def assert_shows(figures, summary):
    """Each figure is the summary's, rounded to the digits that are shown."""
    for key, places in PLACES.items():
        assert len(figures[key].partition(".")[2]) == places, key
        assert abs(float(figures[key]) - summary[key]) <= 0.5001 * 10**-places, key
    for key in ("mse_whole", "measured_mse_whole", "mse", "mse_lower_bound"):
        assert float(figures[key]) == float(f"{summary[key]:.4g}"), key

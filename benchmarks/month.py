"""A month of daylight flying with no end set: `python benchmarks/month.py [--days 30]`.

Two UAVs and a dock meet sleeping sensors, and are recorded. Each day has a spell of wind, a field
that is closed for some hours, and a sensor that is switched off and on. It prints the process's
memory and the recordings that are kept, and counts the slots flown in the dark.
"""

from __future__ import annotations

import argparse
import tempfile
from contextlib import closing, suppress
from pathlib import Path

from launching import print_table
from tcu_ros.api import Flight, MissionError, load_mission
from tcu_ros.messages import UavState
from tcu_ros.report.recording.flight_recorder import FlightRecorder

SETTINGS = {
    "mission.slots": None,
    "mission.start": "2026-10-10T00:00+02:00",
    "area.side_m": 800,
    "area.datum": {"lat_deg": 59.9, "lon_deg": 10.7},
    "deployment.clusters": 8,
    "swarm.uavs": 2,
    "sources.send_period_s": 900,
    "dock.pads": 1,
    "dock.max_age_s": 3600,
    "operations.hours": "daylight",
    "operations.timezone": "Europe/Oslo",
    "operations.max_wind_mps": 10,
    "operations.keep_recordings": 3,
}
FIELD = [[300, 300], [500, 300], [500, 500], [300, 500]]


def give_orders(flight: Flight, hour: int) -> None:
    flight.report_wind(12 if hour == 12 else 4)
    if hour in (9, 15):
        flight.set_sensor("cluster0", enabled=hour == 15)
    with suppress(MissionError):  # A zone may be refused.
        if hour == 10:
            flight.add_no_fly(FIELD, name="field")
        elif hour == 14:
            flight.lift_no_fly("field")


def resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--slot-s", type=int, default=60)
    args = parser.parse_args()
    flight = Flight(load_mission("vineyard", settings=SETTINGS | {"mission.slot_s": args.slot_s}))
    rows, in_the_dark = [], 0
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(FlightRecorder(Path(folder, "month.mcap"), flight)) as recorder,
    ):
        for day in range(1, args.days + 1):
            for hour in range(24):
                give_orders(flight, hour)
                for _ in range(3600 // args.slot_s):
                    recorder.add(record := flight.step())
                    is_up = (record.schedule.state != UavState.LANDED).any()
                    in_the_dark += bool(is_up and record.schedule.grounded == "it is dark")
            files = list(Path(folder).iterdir())
            size_mb = sum(each.stat().st_size for each in files) / 1e6
            rows.append([str(day), f"{resident_mb():.1f}", str(len(files)), f"{size_mb:.1f}"])
    print_table(["Day", "Memory, MB", "Recordings", "On disk, MB"], rows)
    summary = flight.summary()
    keys = "slots", "sorties", "frames_heard", "breach_slots", "separation_lost_slots"
    print(*(f"{key}: {summary[key]}" for key in (*keys, "uavs_fallen")), sep="\n")
    print(f"slots flown in the dark: {in_the_dark}")


if __name__ == "__main__":
    main()

"""Orders in a recording, and a recording that rotates over a long mission."""

import gc
import tracemalloc
from contextlib import closing, suppress

from support.docks import docked
from support.operations import box, fly
from tcu_ros.api import Flight, MissionError
from tcu_ros.cli.main import main
from tcu_ros.report.recording.flight_recorder import FlightRecorder
from tcu_ros.report.recording.playback import Playback

START = {"mission.start": "2026-06-01T12:00Z"}
START_S = 1_780_315_200


def test_a_recording_has_each_order_with_its_time_and_its_report_opens(tmp_path):
    flight, path = Flight(docked(30, **START)), tmp_path / "a.mcap"
    orders = {
        3: lambda: flight.add_sensor("<b>well</b>", [10, 300]),
        5: lambda: flight.add_no_fly(box(380, 20, 15)),
        8: lambda: flight.lift_no_fly("barn"),
        9: lambda: flight.lift_no_fly("zone1"),
        12: flight.land,
    }
    with closing(FlightRecorder(path, flight)) as recorder:
        for slot in range(30):
            with suppress(MissionError):
                orders.get(slot, int)()
            recorder.add(flight.step())
    playback = Playback(path)
    assert [len(slot.status.age) for slot in playback] == [5] * 3 + [6] * 27
    assert [(o.verb, o.time_s - START_S, bool(o.refusal)) for o in playback.orders()] == [
        ("add_sensor", 12, False),
        ("add_no_fly", 20, False),
        ("lift_no_fly", 32, True),
        ("lift_no_fly", 36, False),
        ("land", 48, False),
    ]
    assert playback.summary() == flight.summary()
    assert main(["report", str(path), "--out", str(tmp_path / "a.html")]) == 0


def test_a_recording_rotates_with_no_slot_lost_and_each_file_opens_alone(tmp_path, caplog):
    flight = Flight(docked(50, **{"operations.rotate_s": 80}))
    with closing(FlightRecorder(tmp_path / "a.mcap", flight)) as recorder:
        flight.add_sensor("well", [10, 300])
        for record in flight:
            recorder.add(record)
    names = ["a.mcap", "a.0002.mcap", "a.0003.mcap"]
    assert sorted(each.name for each in tmp_path.iterdir()) == sorted(names)
    playbacks = [Playback(tmp_path / name) for name in names]
    slots = [[(s.schedule.slot, s.outcomes is not None) for s in each] for each in playbacks]
    assert [len(each) for each in slots] == [20, 20, 10]
    assert [each for some in slots for each in some] == [(slot, True) for slot in range(50)]
    assert [each.summary()["ended"] for each in playbacks] == [None, None, "completed"]
    assert "a.0002.mcap ends at slot 40, where the next file begins" in caplog.text
    assert all(each.mission.clusters.names[-1] == "well" for each in playbacks)


def test_over_a_month_memory_is_flat_and_only_the_newest_days_are_kept(tmp_path):
    (other := tmp_path / "a.0002.mcap").write_text("somebody else's")
    settings = START | {
        "mission.slots": None,
        "mission.slot_s": 3600,
        "swarm.uavs": 0,
        "dock.pads": 0,
        "radio.model": "lora",
        "gateways": [{"position_m": [0, 0, 20]}],
        "operations.keep_recordings": 3,
        "operations.max_wind_mps": 8,
    }
    flight, held = Flight(docked(None, **settings)), []
    with closing(FlightRecorder(tmp_path / "a.mcap", flight)) as recorder:
        for day in range(30):
            if day == 22:
                tracemalloc.start()
            for hour in range(24):
                flight.report_wind(hour % 10)
                recorder.add(flight.step())
            if day in (25, 29):
                gc.collect()
                held.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
        recorder.add(fly(flight, 1)[0])
    assert held[1] - held[0] < 4 * 24 * 600  # An answer takes the place of one that was not traced.
    assert other.read_text() == "somebody else's"
    kept = sorted(set(tmp_path.iterdir()) - {other})
    assert [next(iter(Playback(each))).schedule.slot // 24 for each in kept] == [28, 29, 30]

"""A log with a daily cycle, from `tcu fit` to the fusion centre."""

import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from support.daily_logs import write_log
from tcu_ros.api import Flight, load_mission
from tcu_ros.cli.main import main
from tcu_ros.fusion.centre import FusionCentre
from tcu_ros.scenario.mission import Mission
from tcu_ros.sim.sensors import Sensors

SENSORS = 12
SLOW = {"mission.slot_s": 1800, "swarm.uavs": 1, "swarm.battery_j": 1e12, "area.side_m": 100}
SLOW |= {"sources.energy_j": 1e12, "swarm.max_speed_mps": 0.01}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Fits of one log, and another log that starts at another hour."""
    folder = tmp_path_factory.mktemp("cycles")
    write_log(folder / "past.csv", seed=0, days=20, start_h=5, sensors=SENSORS)
    write_log(folder / "now.csv", seed=1, days=9, start_h=14.5, sensors=SENSORS)
    for model in ("ou", "cycle"):
        out = str(folder / f"{model}.csv")
        assert main(["fit", str(folder / "past.csv"), "--model", model, "--out", out]) == 0
    return folder


def mission(slots, **keys):
    settings = SLOW | {f"sources.{key}": value for key, value in keys.items()}
    return load_mission(planner="tcu-fast", slots=slots, settings=settings)


def flown(mission):
    flight = Flight(mission)
    list(flight)
    assert flight.summary()["ended"] == "completed"
    return flight.summary()


def test_a_replayed_cycle_is_predicted_at_the_log_s_own_time_of_day(folder):
    ou, cycle = (
        flown(mission(300, replay=folder / "now.csv", fit=folder / f"{model}.csv"))
        for model in ("ou", "cycle")
    )
    assert cycle["measured_mse"] == pytest.approx(cycle["mse"], rel=0.25)
    assert cycle["measured_mse"] < ou["measured_mse"] / 4
    assert cycle["mse_lower_bound"] <= cycle["mse"]


def test_simulated_sensors_have_the_error_that_is_predicted(folder):
    summary = flown(mission(300, fit=folder / "cycle.csv"))
    assert summary["measured_mse_whole"] == pytest.approx(summary["mse_whole"], rel=0.15)


def test_a_centre_restarted_from_its_status_and_the_mission_s_json_carries_on(folder):
    first = mission(6, replay=folder / "now.csv", model="cycle")
    assert first.clusters.cycle.all()
    flight, copy = Flight(first), Mission.from_json(first.to_json())
    records = list(flight)
    centre = FusionCentre(copy, Sensors(copy))
    centre.status = records[3].status
    status = centre.close_slot(records[3].schedule, records[3].deliveries)
    assert np.array_equal(status.estimate, records[4].status.estimate)
    assert np.array_equal(status.mse, first.clusters.error(status.age, first.slot_s))


def test_a_day_of_a_slow_log_is_kept_as_its_readings(folder):
    settings = {"sources.replay": folder / "now.csv", "sources.fit": folder / "cycle.csv"}
    day = load_mission(planner="tcu-fast", slots=86_400, settings=settings)
    assert len(day.to_json()) < 100_000
    rows = np.loadtxt(folder / "now.csv", delimiter=",", skiprows=1, usecols=range(1, SENSORS + 1))
    sensors = Sensors(Mission.from_json(day.to_json()))
    for slot, row in ((-1, 0), (599, 0), (600, 1), (86_399, 143), (86_400, 144)):
        assert np.array_equal(sensors.read(slot), rows[row])


def test_a_mission_of_version_1_opens_with_its_table(folder):
    now = mission(5, replay=folder / "now.csv", fit=folder / "ou.csv")
    content = json.loads(now.to_json()) | {"version": 1, "replay": now.replay.tolist()}
    del content["clusters"]["noise_sd"], content["clusters"]["cycle"]
    then = Mission.from_json(json.dumps(content))
    assert np.array_equal(then.replay[:, 2], now.replay[:, 2])
    assert not (then.replay - now.replay).any()
    assert not then.clusters.error_floor.any()


def test_the_command_names_the_better_model_and_draws_the_fit(tmp_path, capsys):
    write_log(tmp_path / "log.csv", seed=0, days=10, start_h=0, sensors=1)
    log, plot = str(tmp_path / "log.csv"), str(tmp_path / "fit.png")
    assert main(["fit", log, "--model", "best", "--horizon", "3", "--json"]) == 0
    fit = json.loads(capsys.readouterr().out)["s0"]
    assert (fit["model"], fit["holdout"]["better"]) == ("cycle", "cycle")
    assert fit["holdout"]["horizon_s"] == 3 * 3600

    assert main(["fit", log, "--plot", plot]) == 0
    assert capsys.readouterr().out.splitlines()[-1].split()[::8] == ["s0", "cycle"]
    assert imread(plot).std() > 0.05
    before = Path(plot).read_bytes()
    assert main(["fit", log, "--plot", plot, "--model", "cycle"]) == 2
    assert Path(plot).read_bytes() == before

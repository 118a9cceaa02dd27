"""Holding the last value, as a model that `tcu fit` can choose."""

import json

import numpy as np
import pytest

from tcu_ros.api import Flight, load_mission
from tcu_ros.cli.main import main
from tcu_ros.model._holding import fit_hold

TIMES_S = 600.0 * np.arange(2000)


def test_sigma_is_that_of_the_random_walk():
    walk = np.random.default_rng(1).normal(0, 0.1 * 600**0.5, len(TIMES_S)).cumsum()
    assert fit_hold(TIMES_S, walk).sigma == pytest.approx(0.1, rel=0.2)


def test_best_holds_a_sensor_that_leaves_its_mean_and_the_centre_then_keeps_its_value(
    tmp_path, capsys
):
    noise = np.random.default_rng(2).standard_normal((2, len(TIMES_S)))
    drying = 40 + 0.1 * noise[0] + np.maximum(TIMES_S - TIMES_S[1100], 0) / 20_000
    rows = np.column_stack([TIMES_S, drying, 20 + noise[1]])
    log, fit = tmp_path / "log.csv", tmp_path / "fit.csv"
    np.savetxt(log, rows, "%.3f", ",", header="time,soil,air", comments="")
    assert main(["fit", str(log), "--model", "best", "--json", "--out", str(fit)]) == 0
    fits = json.loads(capsys.readouterr().out)
    assert fits["soil"]["model"] == "hold"
    assert fits["air"]["model"] != "hold"
    assert main(["fit", str(log), "--model", "hold"]) == 0
    assert capsys.readouterr().out.count("holds its value") == 2

    keys = {"sources.fit": fit, "sources.replay": log, "swarm.uavs": 0, "mission.slot_s": 3600}
    keys |= {"radio.model": "ieee802154", "gateways": [{"position_m": [-9000, 0, 2]}]}
    flight = Flight(load_mission(slots=24, settings=keys))
    assert flight.finish()["never_heard"] == 2
    assert flight.fusion.status.estimate[0] == pytest.approx(drying[0], abs=0.02)


def test_best_holds_a_stuck_sensor_and_doubts_it(tmp_path, caplog):
    rows = np.column_stack([TIMES_S, np.full(len(TIMES_S), 5.0), np.sin(TIMES_S / 9000)])[:200]
    np.savetxt(log := tmp_path / "log.csv", rows, "%.3f", ",", header="time,a,b", comments="")
    mission = load_mission(settings={"sources.replay": log, "sources.model": "best"})
    assert mission.clusters.error(1e5, 1.0)[0] < 1e-9
    assert "is the sensor stuck?" in caplog.text

"""A small farm with a log, and `tcu advise` on it."""

import json

import numpy as np

from tcu_ros.cli.main import main

PLACES_M = {"well": (500, 100), "barn": (450, 620), "pond": (-300, 500), "gate": (-420, -250)}
STEP_S, DAYS = 900, 6


def write_farm(folder, storm_day=None, names=tuple(PLACES_M)):
    """Its sensors wander by 1 in an hour, and ten times as far on the day of a storm."""
    places = zip(names, PLACES_M.values(), strict=True)
    rows = [f'"{name}",{east},{north}' for name, (east, north) in places]
    (folder / "sites.csv").write_text("\n".join(["name,x,y", "FC,0,0", *rows]))
    times_s = np.arange(0, DAYS * 86_400 + 1, STEP_S)
    scale = np.where(times_s // 86_400 == storm_day, 5.0, 0.5)
    steps = np.random.default_rng(0).standard_normal((len(names), len(times_s))) * scale
    rows = [
        f'{np.datetime64("2025-06-01T00:00:00") + time_s + 200 * k}Z,"{name}",{value:.3f}'
        for k, (name, values) in enumerate(zip(names, 50 + steps.cumsum(1), strict=True))
        for time_s, value in zip(times_s.tolist(), values, strict=True)
    ]
    (folder / "log.csv").write_text("\n".join(["time,name,value", *rows]))
    (folder / "farm.yaml").write_text(
        "{mission.slot_s: 30, deployment.sites: sites.csv, sources.replay: log.csv,\n"
        " sources.model: hold, radio.model: ieee802154, swarm.max_speed_mps: 8}"
    )
    return folder / "farm.yaml"


def advised(capsys, scenario, *words, workers=0):
    out = ["--out", str(scenario.parent / "advice"), "--workers", str(workers)]
    assert main(["advise", str(scenario), "--json", *out, *words]) == 0
    return json.loads(capsys.readouterr().out)

"""Invented files, one of each kind that agencies and loggers publish, through the commands."""

import json
import logging
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import shapely

from tcu_ros.api import load_mission
from tcu_ros.cli.main import main

CHECK = "check --sites sites.csv --planner whittle --uavs 1"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for name in ("owners_files", "public_kinds"):
        shutil.copytree(Path(__file__).with_name(name), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def tcu(capsys, caplog):
    def run(command):
        """The exit code, what the command printed, and what it said beside that."""
        caplog.clear()
        with caplog.at_level(logging.INFO):
            code = main(shlex.split(command))
        out, err = capsys.readouterr()
        return code, out, "\n".join([*caplog.messages, err])

    return run


def mission_with(**files):
    settings = {key.replace("__", "."): value for key, value in files.items()}
    return load_mission(settings={"deployment.sites": "sites.csv"} | settings)


@pytest.mark.parametrize(("name", "rises_m"), [("utm.tif", [20, 8]), ("feet.tif", [21.1, 5.8])])
def test_terrain_in_a_projection_or_in_feet(name, rises_m):
    terrain = mission_with(area__terrain=name).terrain
    assert terrain.base_m == pytest.approx(600, abs=0.1)
    assert terrain.ground_m(400 * np.eye(2)) == pytest.approx(rises_m, abs=0.3)


SQUARE, CIRCLE = (80**2, 200, 300), (np.pi * 120**2, 250, 20)
ZONES = {
    "ed318.json": [SQUARE, CIRCLE],
    "ed269.json": [SQUARE, CIRCLE],
    "openair.txt": [(np.pi * 111.12**2, 231, 0)],
    "walls.kml": [(140**2, 250, 20)],
}


@pytest.mark.parametrize("name", ZONES)
def test_official_zones_with_their_circles(tcu, name):
    parts = shapely.get_parts(mission_with(safety__no_fly=name).zones.area)
    found = sorted((part.area, *part.centroid.coords[0]) for part in parts)
    assert np.array(found) == pytest.approx(np.array(ZONES[name]), rel=0.005, abs=1)
    real = "area.terrain=utm.tif swarm.max_altitude_m=120"  # Or else those two are warnings.
    code, out, _ = tcu(f"{CHECK} --strict --set safety.no_fly={name} {real}")
    assert code == 0
    assert f"zones     {len(found)} closed" in out


PORTS = [f"Port {n} {q}" for n in (1, 2) for q in ("m³/m³ Water Content", "°C Soil Temperature")]
SERIES = {
    "zentra.csv": dict.fromkeys(PORTS, 90),
    "zentra.csv --quantity 'Water Content'": {"Port 1": 90, "Port 2": 90},
    "davis.txt": dict.fromkeys(("Temp Out", "Hi Temp", "Low Temp", "Out Hum"), 90),
    "chirpstack.jsonl": {"probe-a": 30, "probe-b": 30},
    "thingspeak.csv": {"field1": 60, "field2": 60},
    "layout.csv": {"Temp": 144, "Hum": 144},
}


@pytest.mark.parametrize("arguments", SERIES)
def test_a_logger_s_export_gives_its_series(tcu, arguments):
    fits = json.loads(tcu(f"fit {arguments} --json")[1])
    assert {name: fit["readings"] for name, fit in fits.items()} == SERIES[arguments]


@pytest.mark.parametrize("model", ["ou", "cycle"])
def test_two_readings_a_second_apart_are_named_and_do_not_sway_the_fit(tcu, model):
    _, out, said = tcu(f"fit close_pair.csv --json --model {model}")
    assert "reads 900 and then 990 only 1 s later" in said
    clean = json.loads(tcu(f"fit close_pair_without.csv --json --model {model}")[1])["soil"]
    for key in ("theta", "sigma", "holdout"):
        assert json.loads(out)["soil"][key] == clean[key]


@pytest.mark.parametrize("name", ["points.shp", "headings.csv"])
def test_sites_from_a_shapefile_or_under_long_headings(name):
    found, expected = mission_with(deployment__sites=name).clusters, mission_with().clusters
    assert found.names == expected.names
    assert found.positions == pytest.approx(expected.positions, abs=0.02)


def hourly(header, row, count=40):
    rows = (f"2025-03-{1 + n // 24:02}T{n % 24:02}:00:00Z,{row(n)}" for n in range(count))
    return "\n".join([f"time,{header}", *rows])


def wave(n):
    return f"{20 + 3 * np.sin(n / 3):.2f}"


TEXTS = {
    "twice.csv": hourly("a,a,a", lambda n: ",".join([wave(n)] * 3)),
    "session.csv": hourly("name,session,value", lambda n: f"{'ab'[n % 2]},s{n // 20}x,{wave(n)}"),
    "plots.csv": hourly("plot,soil", lambda n: f"{('Mill', 'Ford')[n // 20]},{wave(n)}"),
    "thousands.csv": hourly("soil", lambda n: f'"1,{100 + n * n % 50}"'),
    "order.csv": "time,a\n" + "\n".join(f"03/04/25 {n}:00,{wave(n)}" for n in range(20)),
    "elapsed.csv": "time,a\n" + "\n".join(f"{n},{wave(n)}" for n in range(20)),
    "pairs.csv": 'name,at\nFC,"[47.21, 9.43]"\neast,"[47.21, 9.435]"',
    "two-places.csv": "name,probe lat,probe lon,mast lat,mast lon\nA,47.21,9.43,47,9\n"
    "B,47.211,9.433,47,9",
    "twins.csv": "name,id,x,y\nA,1,100,0\nA,2,0,100",
}
REFUSED = [
    *(f"fit {name}" for name in ("twice.csv", "session.csv", "plots.csv", "thousands.csv")),
    *(f"fit {name}" for name in ("order.csv", "multi-quantity.csv", "stray-duplicate.csv")),
    *(
        f"check --planner whittle --uavs 1 --sites {name}.csv"
        for name in (
            "pairs",
            "two-places",
            "twins",
            "degrees-xy",
            "degrees-and-a-zero",
            "stray-site",
        )
    ),
]


def hints(said):
    """The choices in the last message: each is the options that stand together in it."""
    groups = re.findall(r"(?:`--[^`]+` ?)+", said.strip().splitlines()[-1])
    return [group.replace("`", "").strip() for group in groups if "HEADING" not in group]


@pytest.mark.parametrize("command", REFUSED)
def test_the_first_hint_of_each_refusal_leads_to_success(tcu, command):
    for name, text in TEXTS.items():
        Path(name).write_text(text)
    code, _, said = tcu(command)
    assert code == 2
    for _ in range(2):  # A file may have a second fault, which the first has hidden.
        hint = hints(said)[0]
        assert hint not in command
        code, out, said = tcu(command := f"{command} {hint}")
        if code == 0:
            break
    assert code == 0, said
    if "session" in command:  # Each device stays whole.
        assert re.findall(r"^(\w+) +20 ", out, re.MULTILINE) == ["a", "b"]


def test_degrees_are_known_beside_a_row_with_no_position(tcu):
    assert "look like degrees" in tcu("check --sites degrees-and-a-zero.csv")[2]
    Path("a.csv").write_text(Path("degrees-and-a-zero.csv").read_text().replace("0,0", "-999,-999"))
    assert "look like degrees" in tcu("check --sites a.csv")[2]

"""`tcu readings`, and the other verbs with a store or with inputs."""

import csv
import json
import sqlite3
import time
from contextlib import closing

import numpy as np
import pytest
import yaml

from support.readings import ODD, chirpstack, site_settings, uplink
from support.servers import Mosquitto
from tcu_ros.cli.main import main
from tcu_ros.files._store import Store, Stored


@pytest.fixture
def store(tmp_path):
    values = 20 + np.random.default_rng(0).normal(size=400).cumsum() / 10
    rows = [Stored(ODD, 10**15 + n * 10**9, v, 0, -80, "@gate") for n, v in enumerate(values)]
    rows += [Stored(ODD, 10**15 + 5, -999, 0, flag="code"), Stored("made up", 1, 1, 0, simulated=1)]
    with closing(Store(path := tmp_path / "a b?.sqlite", create=True)) as opened:
        opened.write(rows)
    return path


def test_the_export_has_every_reading_and_no_formula(store, tmp_path, capsys):
    out = tmp_path / "a.csv"
    assert main(["readings", str(store), "--csv", str(out)]) == 0
    made_up, first, code, *rest = csv.DictReader(out.open())
    assert (first["name"], first["receiver"]) == (f"'{ODD}", "'@gate")
    assert first["time"] == "2001-09-09T01:46:40.000000Z"
    assert (made_up["simulated"], code["flag"], len(rest)) == ("1", "code", 399)
    for taken in out, store:
        assert main(["readings", str(store), "--csv", str(taken)]) == 2
    assert main(["readings", str(store), "--csv", str(store), "--force"]) == 2
    assert main(["readings", str(store)]) == 0
    assert "made up (simulated)" in capsys.readouterr().out


def test_a_fit_takes_what_is_real_and_believed(store, capsys):
    assert main(["fit", str(store), "--json"]) == 0
    fits = json.loads(capsys.readouterr().out)
    assert {name: fit["readings"] for name, fit in fits.items()} == {ODD: 400}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("user_version = 2", "newer release"),
        ("application_id = 0", "no store"),
        (None, "cannot be"),
    ],
)
def test_a_file_that_is_no_store_of_ours_is_refused_and_left_alone(store, capsys, change, words):
    if change is None:
        store.write_text("name,time,value\n" * 99)
    else:
        with closing(sqlite3.connect(store)) as database:
            database.execute(f"PRAGMA {change}")
    before = store.read_bytes()
    assert main(["readings", str(store)]) == 2
    assert words in capsys.readouterr().err
    with pytest.raises(Exception, match=words):
        Store(store, create=True)
    assert store.read_bytes() == before


def test_the_check_shows_what_it_hears_and_which_devices_match_no_site(tmp_path, capsys):
    with Mosquitto(tmp_path / "broker") as broker:
        path = tmp_path / "farm.yaml"
        path.write_text(yaml.safe_dump(site_settings(tmp_path, [chirpstack(broker)])))
        assert main(["check", str(path), "--listen", "0.3", "--strict"]) == 2
        assert "readings.inputs.0.broker" in capsys.readouterr().err
        messages = [uplink("north", time.time(), 20), uplink("00aa", time.time(), 20)]
        broker.start().publish(messages, retain=True)
        assert main(["check", str(path), "--listen", "2"]) == 0
    out, err = capsys.readouterr()
    assert "1 readings in 2 s, from 'north'" in out
    assert "the device '00aa' matches no site" in err
    assert not (tmp_path / "store.sqlite").exists()

"""Headers of several rows, several tables, whole numbers, rejoins and bursts, in other forms."""

import json

import numpy as np
import openpyxl
import pytest

from tcu_ros.api import InputError
from tcu_ros.files.log import read_log
from tcu_ros.files.options import FileOptions
from tcu_ros.model._bursts import without_bursts

TIMES = [f"2025-03-14 {hour:02}:00" for hour in range(24)]
ROWS = [[time, *(k + np.sin(n / 3).round(2) for k in range(4))] for n, time in enumerate(TIMES)]
BODY = "\n".join(",".join(map(str, row)) for row in ROWS)
NAMES = ["north wet", "north warm", "south wet", "south warm"]


def read(path, text, **options):
    path.write_text(text)
    return read_log(path, files=FileOptions(**options))


def firsts(log):
    return {name: series.values[0] for name, series in log.items()}


@pytest.mark.parametrize(
    "header",
    [
        "logger,north,north,south,south\nRecords: 24,T11,T11,T11,T11\nTimestamp,wet,warm,wet,warm",
        ",north,north,south,south\n,wet,warm,wet,warm\ndatetime,,,,",
        "time,north,north,south,south\n,wet,warm,wet,warm",
        "A title\n\n,north,,south,\ntime,wet,warm,wet,warm",
    ],
)
def test_the_rows_of_a_header_are_joined(tmp_path, header):
    log = read(tmp_path / "a.csv", f"{header}\n{BODY}")
    assert firsts(log) == dict(zip(NAMES, range(4), strict=True))
    assert {len(series.values) for series in log.values()} == {24}
    log = read(tmp_path / "a.csv", f"{header}\n{BODY}", quantity="warm")
    assert firsts(log) == {"north": 1, "south": 3}


def test_ports_name_the_columns_across_an_empty_row(tmp_path):
    header = "z6,Port 1,Port 1,Port 2,Port 2\nRecords: 24,T,T,T,T\n\nTimestamp,wet,warm,wet,warm"
    log = read(tmp_path / "a.csv", f"{header}\n{BODY}", quantity="warm")
    assert firsts(log) == {"Port 1": 1, "Port 2": 3}


def test_a_zentra_workbook_gives_its_processed_sheet(tmp_path):
    book = openpyxl.Workbook()
    for title, scale in (("Raw Data Config 1", 100), ("Processed Data Config 1", 1)):
        sheet = book.create_sheet(title)
        sheet.append(["06-0001", "Port 1", "Port 1", "Port 2", "Port 2"])
        sheet.append(["Timestamp", "wet", "warm", "kPa", "mV"])
        for time, *values in ROWS:
            sheet.append([time, *(scale * value for value in values)])
    book.save(tmp_path / "a.xlsx")
    expected = {"Port 1 wet": 0, "Port 1 warm": 1, "Port 2 kPa": 2, "Port 2 mV": 3}
    assert firsts(read_log(tmp_path / "a.xlsx")) == expected


def test_davis_columns_with_gaps_two_words_and_a_twelve_hour_clock(tmp_path):
    lines = [
        "                  Temp     Hi  Wind          Hi Solar   Leaf",
        "  Date    Time     Out   Temp   Dir    Bar       Rad.  Temp 1",
        "-" * 62,
    ]
    for n in range(24):
        clock = f"{n % 12 or 12}:05{'ap'[n // 12]}"
        low, way = (
            "---" if n == 5 else f"{50 + n // 2}.{n % 7}",
            ["---", "NNE", "SW"][n * n % 7 % 3],
        )
        lines.append(f" 9/23/12 {clock:>6} {low:>6} {60 + n // 2:4}.{n % 5} {way:>5} 1013.{n % 9} ")
        lines[-1] += f"{n * (24 - n):8}.5 {40 + n:5}.{n * n % 9}"
    log = read(tmp_path / "a.txt", "\n".join(lines))
    assert list(log) == ["Temp Out", "Hi Temp", "Bar", "Hi Solar Rad.", "Leaf Temp 1"]
    assert len(log["Temp Out"].values) == 23
    assert log["Bar"].times_s.tolist() == [3600.0 * n for n in range(24)]


def test_only_the_table_with_times_is_read_and_a_second_one_is_refused(tmp_path, caplog):
    places, readings = "PLACES\nid,lat,lon\n1,47.2,9.4", f"READINGS\nwhen,a,b,c,d\n{BODY}"
    for parts in ([places, readings], [readings, places]):
        assert firsts(read(tmp_path / "a.csv", "\n\n".join(parts))) == dict(a=0, b=1, c=2, d=3)  # noqa: C408
    assert "another table starts" in caplog.text
    with pytest.raises(InputError, match="row 28: a second table of readings"):
        read(tmp_path / "a.csv", f"{readings}\n\nwhen,e,f,g,h\n{BODY}", skip_bad=True)


@pytest.mark.parametrize("seed", range(12))
def test_whole_number_readings_name_no_sensor_but_a_node_s_number_does(tmp_path, seed):
    rng, count = np.random.default_rng(seed), 40 + 20 * seed
    times = 1.7e9 + np.cumsum(rng.integers(3000, 4000, count))
    warmth = (1 + seed % 4) * np.sin(np.arange(count) / 4) + rng.normal(0, seed % 3 / 2, count)
    warm = np.rint(20 + warmth)
    wet = np.rint(100 - 2 * warm + rng.normal(0, 0.4, count))

    def names(header, *columns):
        rows = (
            ",".join(f"{cell:.0f}" for cell in row) for row in zip(times, *columns, strict=True)
        )
        return list(read(tmp_path / "a.csv", "\n".join([header, *rows])))

    assert names("time,field1,field2", warm, wet) == ["field1", "field2"]
    node = rng.integers(1, 4, count)
    with pytest.raises(InputError, match="'field1' may tell sensors apart"):
        names("time,field1,field2", node, 10 * warm + 400 * (node % 3))


def test_a_whole_chirpstack_event_is_read_across_rejoins(tmp_path):
    def event(n):
        device = {"tenantName": "Farm", "deviceProfileName": f"v{n // 30}", "applicationId": "a-1"}
        device |= {"deviceName": f"probe {n % 2}", "devEui": f"0a{n % 2:014}"}
        found = {"deduplicationId": f"id-{n}", "time": f"{TIMES[n // 2]}:{n % 2}0Z"}
        found |= {"deviceInfo": device, "devAddr": f"01{n % 2}{n // 10}ab", "dr": n % 5}
        found |= {"fCnt": n % 10 // 2, "txInfo": {"frequency": 868100000 + n % 3 * 200000}}
        return found | {"data": "AQI=", "object": {"moisture": 30.5 + n % 7}}

    log = read(tmp_path / "a.jsonl", "\n".join(json.dumps(event(n)) for n in range(48)))
    assert {name: len(series.values) for name, series in log.items()} == {
        "probe 0": 24,
        "probe 1": 24,
    }


@pytest.mark.parametrize("theta", [2e-5, 2e-2])
def test_only_a_burst_that_its_source_cannot_explain_is_thinned(theta):
    rng = np.random.default_rng(0)
    times = np.sort(np.concatenate([3600.0 * np.arange(100), 36000.0 * np.arange(1, 9) + 2]))
    values = [0.0]
    for kept in np.exp(-theta * np.diff(times)):
        values.append(kept * values[-1] + rng.normal(0, np.sqrt(1 - kept**2)))
    values = np.array(values)
    assert without_bursts(times, values).all()
    if theta < 1e-3:
        values[10] += 8  # The first of a pair.
        assert without_bursts(times, values)[9:12].tolist() == [True, False, True]

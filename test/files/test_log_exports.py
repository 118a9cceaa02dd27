"""Invented logs in the forms that loggers and services export, and the roles of their columns."""

import json
import re
import shlex
from datetime import datetime, timedelta

import numpy as np
import pytest

from tcu_ros.errors import InputError
from tcu_ros.files.log import read_log
from tcu_ros.files.options import FileOptions

COUNT = 24
RNG = np.random.default_rng(0)
WARM, COOL = ((level + RNG.normal(0, 0.3, COUNT)).round(2).tolist() for level in (20, 5))
TIMES = [datetime(2024, 3, 4, 21) + timedelta(minutes=15 * n) for n in range(COUNT)]


def lines(*patterns):
    """Each pattern at each time `t`, with the row's number `n` and the readings `a` and `b`."""
    rows = enumerate(zip(TIMES, WARM, COOL, strict=True), 1)
    return "".join(p.format(t=t, n=n, a=a, b=b) + "\n" for n, (t, a, b) in rows for p in patterns)


def read(folder, text, **options):
    (folder / "log").write_text(text, encoding="utf-8")
    return read_log(folder / "log", files=FileOptions(**options))


def values(log):
    return {name: series.values.tolist() for name, series in log.items()}


def uplinks(wrap):
    return [
        wrap(
            {
                "end_device_ids": {"device_id": device, "dev_addr": "260B0001"},
                "received_at": f"{t:%FT%T}.000000000Z",
                "uplink_message": {
                    "f_cnt": n,
                    "decoded_payload": {"temp": reading, "volts": 3.3 - n // 5 / 100},
                    "rx_metadata": [{"rssi": -80 - n}],
                },
            }
        )
        for n, (t, a, b) in enumerate(zip(TIMES, WARM, COOL, strict=True))
        for device, reading in (("a", a), ("b", f"{b} °C"))
    ]


INFLUX = "#group,false,false,true,false,false,true,true,true\n#datatype,string,long\n#default,,\n"
EXPORTS = {  # The text, and the quantity to ask for.
    "TOA5": '"TOA5","S","CR1000","7"\n"TIMESTAMP","RECORD","a","a_TMx","b"\n'
    '"TS","RN","Deg C","","%"\n"","","Avg","TMx","Smp"\n'
    + lines('"{t}",{n},{a},"{t}",{b}')
    + '"2024-03-05 03:00:00",25,"NAN","",-7999\n',
    "HOBO": '"Plot Title: 7"\n"#","Date Time, GMT-04:00","a","b","Stopped (LGR S/N: 7)"\n'
    + lines("{n},{t:%m/%d/%y %I:%M:%S %p},{a},{b},")
    + "25,03/05/24 02:50:00 AM,,,Logged\n",
    "HOBO, decimal commas": '"#";"Date Time, GMT+01:00";"a";"b"\n'
    + lines("{n};{t};{a};{b}").replace(".", ","),
    "HOBO, year first": "Date;Time, GMT+02:00;a;b\n" + lines("{t:%y.%m.%d;%T};{a};{b}"),
    "ThingSpeak": "created_at,entry_id,a,b,latitude,longitude,elevation,status\n"
    + lines("{t} UTC,{n},{a},{b},45.1,7.2,{n}.5,"),
    "InfluxDB": f"{INFLUX},result,table,_start,_time,_value,_field,_measurement,room\n"
    + lines(",,0,2024-03-01T00:00:00Z,{t:%FT%TZ},{a},temp,air,a")
    + lines(",,1,2024-03-01T00:00:00Z,{t:%FT%TZ},{b},rh,air,a")
    + f"\n{INFLUX},result,table,_start,room,_value,_time,_field,_measurement\n"
    + lines(",,2,2024-03-01T00:00:00Z,b,{b},{t:%FT%TZ},temp,air"),
    "InfluxDB 1": "name,tags,time,temp\n" + lines("air,a,{t:%FT%TZ},{a}", "air,b,{t:%FT%TZ},{b}"),
    "Home Assistant": "entity_id,state,last_changed\na,unavailable,2024-03-04T21:01:00.000Z\n"
    + lines("a,{a},{t:%FT%T}.000Z", "b,{b},{t:%FT%T}.000Z", "door,on,{t:%FT%T}.000Z"),
    "The Things Stack, stored": "\n".join(map(json.dumps, uplinks(lambda u: {"result": u}))),
    "The Things Stack, console": json.dumps(uplinks(lambda u: {"name": "as.up", "data": u})),
    "The Things Stack, flat": "end_device_ids.device_id,received_at,f_cnt,gateway_id,temp\n"
    + lines("a,{t:%FT%TZ},{n},g{n:02.0f},{a}", "b,{t:%FT%TZ},1{n:02},g,{b}"),
    "OpenAQ": "location,utc,local,parameter,value,unit,timezone,latitude\n"
    + lines(
        *(f"{n},{{t}}Z,{{t}}+00:00,{q},{{{v}}},x,UTC,4.5" for n, q, v in ("apa", "bpb", "aTb"))
    ),
    "PurpleAir": "UTCDateTime,mac_address,firmware_ver,uptime,a,b\n"
    + lines("{t:%Y/%m/%dT%T}z,5c:cf:7f:00:00:01,v6,{n}00,{a},{b}"),
    "NOAA station": "STATION,NAME,LATITUDE,DATE,REPORT_TYPE,SOURCE,a,a_ATTRIBUTES,b,SOURCE\n"
    + lines('USW1,"FIELD, US",40.8,{t:%FT%T},FM-15,7,{a},",,W",{b},7'),
    "NOAA buoy": "#YY  MM DD hh mm    a  b  VIS\n#yr  mo dy hr mn degC  m  nmi\n"
    + lines("{t:%Y %m %d %H %M}  {a} {b}   MM")
    + "2024 03 05 03 00 999.0 99.00 MM\n",
    "NOAA reference station": "UTC_DATE UTC_TIME a b\n" + lines("{t:%Y%m%d %H%M} {a} {b}"),
    "other words, and units": "Zeit;a;b\n" + lines("{t:%d.%m.%Y %H:%M};{a} °C;{b}%"),
    "spaces": "time  a  b\n" + lines("{t}  {a}  {b} "),
    "a millisecond counter": "time,ticks,a,b\n" + lines("{t},{n}000000,{a},{b}"),
    "a moving sensor": "time,x,y,a,b\n" + lines("{t},{n}.5,{a},{a},{b}"),
}
QUANTITIES = {"InfluxDB": "temp", "OpenAQ": "p"}
QUANTITIES |= dict.fromkeys(("The Things Stack, stored", "The Things Stack, console"), "temp")


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_gives_its_readings_at_their_times(tmp_path, export):
    log = read(tmp_path, EXPORTS[export], quantity=QUANTITIES.get(export))
    assert values(log) == {"a": WARM, "b": COOL}
    for series in log.values():
        assert series.times_s.tolist() == [900 * n for n in range(COUNT)]
        assert series.origin_s == 21 * 3600


def jittered(*levels):
    """Devices that report in no order and at no pace."""
    rng = np.random.default_rng(1)
    devices, times_s = rng.integers(len(levels), size=90), rng.exponential(60, 90).cumsum()
    return "".join(
        f"{t:.2f},{k + 7},{levels[k] + rng.normal(0, 0.2):.2f},{rng.integers(50, 53)}\n"
        for t, k in zip(times_s, devices, strict=True)
    )


DOUBTFUL = {
    "sharing times": "time,knoten,temp\n" + lines("{t},7,{a}", "{t},8,{a}1"),
    "taking turns": "time,knoten,temp\n" + lines("{t},7,{a}", "{t:%F %H:%M}:09,8,{a}1"),
    "far apart": "time,knoten,temp,rh\n" + jittered(10, 30),
    "worded": "time,plot,temp,rh\n" + jittered(10, 10).replace(",7,", ",p,").replace(",8,", ",q,"),
    "deep": "time,depth,temp\n" + lines("{t},0.1,{a}", "{t:%F %H:%M}:09,0.3,{b}"),
    "placed": "time,lat,temp\n" + lines("{t},45.1,{a}", "{t},45.2,{b}"),
    "one after another": "time,plot,temp,rh\n" + lines("{t},p,{a},{b}", "{t:%Y-04-%d %T},q,{a},1"),
}


@pytest.mark.parametrize("kind", DOUBTFUL)
def test_a_column_that_tells_rows_apart_is_asked_about_and_the_answer_works(tmp_path, kind):
    with pytest.raises(InputError, match="may tell sensors apart") as caught:
        read(tmp_path, DOUBTFUL[kind])
    role, heading = shlex.split(re.search("`--column (.*?)`", str(caught.value))[1])[0].split("=")
    assert len(read(tmp_path, DOUBTFUL[kind], columns={role: heading}, quantity="temp")) == 2


def test_a_reading_in_whole_numbers_is_no_name(tmp_path):
    text = "time,valve,temp,rh\n" + jittered(10, 10, 10)
    assert list(read(tmp_path, text)) == ["valve", "temp", "rh"]


def test_two_columns_that_tell_rows_apart_both_make_the_name(tmp_path):
    text = "time,node,side,temp\n" + lines("{t},1,L,{a}", "{t},1,R,{b}", "{t},2,L,{b}")
    assert values(read(tmp_path, text)) == {"1 L": WARM, "1 R": COOL, "2 L": COOL}


def test_one_quantity_in_two_units_is_two_series(tmp_path):
    text = "time,site,parameter,value,unit\n" + lines(
        "{t},s,o3,{a},ppb", "{t:%F %R}:09,s,o3,{b},ug"
    )
    assert values(read(tmp_path, text)) == {"o3 ppb": WARM, "o3 ug": COOL}


def test_columns_without_a_header_go_by_number(tmp_path):
    text = lines("{t:%F %T} {n} 7 {a} 3", "{t:%F %T} {n} 12 {b} 3")
    with pytest.raises(InputError, match=r"no header row.*column's number"):
        read(tmp_path, text)
    log = read(tmp_path, text, columns={"name": 4, "value": 5})
    assert values(log) == {"7": WARM, "12": COOL}


def test_a_counter_is_a_reading_if_the_user_says_so(tmp_path):
    text = "time,visits\n" + lines("{t},{n}")
    with pytest.raises(InputError, match="--column value="):
        read(tmp_path, text)
    assert values(read(tmp_path, text, columns={"value": "visits"}))["visits"][-1] == COUNT


def test_noaa_s_tenths_are_not_read_as_a_decimal_comma(tmp_path):
    text = 'DATE,TMP\n2024-01-01,"+0215,5"\n2024-01-02,"-0011,A"'
    assert values(read(tmp_path, text)) == {"TMP": [21.5, -1.1]}


def test_the_decimal_mark_can_be_given(tmp_path):
    with pytest.raises(InputError, match=r"--decimal-mark \."):
        read(tmp_path, "time;a\n0;18.771\n1;18.913")
    assert values(read(tmp_path, "time;a\n0;18.771", decimal_mark=".")) == {"a": [18.771]}
    assert values(read(tmp_path, "time;a\n0;18.771", decimal_mark=",")) == {"a": [18771]}


def test_whatever_is_skipped_is_counted_and_named(tmp_path, caplog):
    text = (
        "time,a,b\n" + lines("{t},{a},{b}") + "soon,1,2\n2024-03-06,ERR,3\n,1,2\n2024-03-07,1,2,3\n"
    )
    assert values(read(tmp_path, text, skip_bad=True)) == {"a": WARM, "b": [*COOL, 3]}
    assert "skipped what is bad in 4 rows" in caplog.text
    assert re.findall(r"row (\d+):", caplog.text) == ["26", "27", "28", "29"]


def test_skipping_never_merges_two_devices(tmp_path):
    with pytest.raises(InputError, match="too many rows of 'temp' clash"):
        read(tmp_path, "time,temp\n" + lines("{t},{a}", "{t},{b}"), skip_bad=True)


def test_an_error_that_repeats_is_told_once(tmp_path):
    with pytest.raises(InputError, match=r"row 2: 'day 1' is not.*likewise 23 more") as caught:
        read(tmp_path, "time,a\n" + lines("day {n},{a}") + "2024-01-01,1\n")
    assert len(caught.value.problems) == 1

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tcu_ros.errors import InputError
from tcu_ros.files.log import read_log
from tcu_ros.files.times import TimeOptions

seeded = settings(derandomize=True, deadline=None, max_examples=80, database=None)


def read(folder, text, **options):
    (folder / "log.csv").write_text(text, encoding="utf-8")
    return plain(read_log(folder / "log.csv", TimeOptions(**options)))


def plain(log):
    return {name: (series.times_s.tolist(), series.values.tolist()) for name, series in log.items()}


def times(folder, *stamps, heading="time", **options):
    rows = "".join(f"{stamp};{index}\n" for index, stamp in enumerate(stamps))
    return read(folder, f"{heading};a\n{rows}", **options)["a"][0]


EXPECTED = {"a": ([0, 10, 30], [1.5, 2, 3]), "b": ([0, 30], [7, 8])}


@pytest.mark.parametrize(
    "text",
    [
        "time,a,b\n0,1.5,7\n10,2,\n30,3,8",
        "Logger 4\nDate;2024-03-01\n\n;t (ms);a;b\n0;30000;3;8\n1;0;1,5;7\n2;0;1,5;7\n3;10000;2;",
        "timestamp,sensor,value,unit\n0,a,1.5,K\n0,b,7,K\n30,B,8,K\n10,A,2,K\n30,a,3,K\n9,b,NaN,K",
        "date;time;a;b\n31.12.2023;23:59:50;1,5;7\n1.1.2024;0:00:00;2;n/a\n1.1.2024;0:00:20;3;8",
        "time,a,b,note\ns,K,K,\n0,1.5,7,\ntime,a,b,note\n10,2,,restarted\n30,3,8,",
    ],
)
def test_long_and_wide_logs_give_the_same_series(tmp_path, text):
    assert read(tmp_path, text) == EXPECTED


def test_a_workbook_s_own_dates_are_read(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Time", "a", "b"])
    for seconds, *values in ((0, 1.5, 7), (10, 2, None), (30, 3, 8)):
        book.active.append([datetime(2024, 1, 2) + timedelta(seconds=seconds), *values])
    book.save(tmp_path / "log.xlsx")
    assert plain(read_log(tmp_path / "log.xlsx")) == EXPECTED


SPELLINGS = [
    datetime.isoformat,
    lambda t: t.astimezone(timezone(timedelta(hours=5.5 - t.second % 9))).isoformat(" "),
    lambda t: str(int(t.timestamp())),
    lambda t: str(int(t.timestamp()) * 1000),
    lambda t: str(int(t.timestamp()) * 10**9),
    *(
        lambda t, pattern=pattern: t.strftime(pattern)
        for pattern in (
            *("%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y, %H:%M:%S", "%Y%m%d%H%M%S"),
            *("%Y/%m/%d %H:%M:%S,000 UTC", "%a, %d %b %Y %H:%M:%S %z", "%B %d, %Y %H:%M:%S"),
            *("%a %b %d %H:%M:%S %Y", "%d-%b-%y %H:%M:%S", "%Y%m%dT%H%M%SZ"),
        )
    ),
]


@seeded
@given(st.sets(st.integers(1, 10**8), min_size=1, max_size=5), st.sampled_from(SPELLINGS))
def test_any_spelling_of_times_gives_the_same_gaps(tmp_path_factory, offsets, spell):
    seconds = [0, *sorted(offsets)]
    stamps = [spell(datetime(2023, 12, 25, 11, tzinfo=UTC) + timedelta(seconds=s)) for s in seconds]
    found = times(tmp_path_factory.getbasetemp(), *stamps)
    assert found == pytest.approx(seconds, abs=1e-5, rel=0)


def test_options_settle_what_the_file_cannot(tmp_path):
    assert times(tmp_path, "01/02/2023", "02/02/2023", date_order="dmy") == [0, 86400]
    assert times(tmp_path, "01/02/2023", "02/02/2023", date_order="mdy") == [0, 31 * 86400]
    assert times(tmp_path, 45000, 45000.5, heading="time (days)") == [0, 43200]
    spring = "2024-03-31 01:30", "2024-03-31 03:30"
    assert times(tmp_path, *spring, timezone="Europe/Oslo") == [0, 3600]
    autumn = [f"2024-10-27 {clock}" for clock in ("01:30", "02:00", "02:30", "02:00", "03:00")]
    assert times(tmp_path, *autumn, timezone="Europe/Oslo") == [0, 1800, 3600, 5400, 9000]


@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        (["01/02/2024", "03/02/2024"], "row 2: '01/02/2024' is ambiguous.*--date-order"),
        (["13/02/24 10:00"], "row 2: .*day, month and year"),
        (["13/02/2024", "02/14/2024"], "row 3: .*month first, but '13/02/2024'"),
        (["2024-02-28", "2024-02-30"], "row 3: .*not in the calendar"),
        (["2024-02-28 10:00Z", "2024-02-28 11:00"], "row 3: .*time zone"),
        (["2024-02-28 10:00 IST"], "row 2: .*zone that is not known"),
        (["2024-02-28 25:00"], "row 2: .*not a time of day"),
        (["2024-02-28", "soon"], "row 3: 'soon' is not a date"),
        (["23:59:50", "00:00:10"], "row 3: .*next day"),
        ([45000.25, 45000.5], "row 2: .*count of days"),
        ([1700000000, 1700000001000], "row 3: .*unit"),
        ([1, "", 2], "row 3: the time is missing"),
        ([5, 5], "row 3: duplicate time: 'a' reads 1 here and 0 in row 2"),
    ],
)
def test_doubtful_times_are_refused_by_row(tmp_path, stamps, message):
    with pytest.raises(InputError, match=f"log.csv: {message}"):
        times(tmp_path, *stamps)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,a\n0,1\n1,#DIV/0!", "row 3: a: '#DIV/0!' is not a number"),
        ("time,a\n0,1\n1,inf", "row 3: a: 'inf' is not a number"),
        ("time,a,A\n0,1,2", "row 1: duplicate columns"),
        ("time,name,temp,rh\n0,a,1,2\n0,b,3,4", "row 1: .*quantities: 'temp', 'rh'; pick one"),
        ("time,plot,temp\n0,a,1\n1,b,2", "row 1: 'plot' may tell sensors apart"),
        ("when,a\n0,1", "row 1: .*headings found are 'when', 'a'; give `--column time=HEADING`"),
    ],
)
def test_doubtful_columns_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=f"log.csv: {message}"):
        read(tmp_path, text)


@seeded
@given(
    st.dictionaries(
        st.tuples(st.integers(0, 30), st.sampled_from("abc")), st.floats(-1e9, 1e9), min_size=1
    )
)
def test_rows_in_any_order_make_sorted_series(tmp_path_factory, readings):
    rows = "".join(f"{name},{value!r},{t}\n" for (t, name), value in readings.items())
    log = read(tmp_path_factory.getbasetemp(), "name,value,t\n" + rows)
    first = min(t for t, _ in readings)
    found = {(t + first, name): v for name in log for t, v in zip(*log[name], strict=True)}
    assert found == readings
    assert all((np.diff(times_s) > 0).all() for times_s, _ in log.values())

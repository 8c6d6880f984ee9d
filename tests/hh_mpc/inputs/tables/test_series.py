"""Series with dates."""

import random
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pandas as pd
import pytest

from hh_mpc.inputs.timeline import Timeline


def series(times, header="date,v"):
    return header + "\n" + "".join(f'"{time}",{at}\n' for at, time in enumerate(times, 1))


@pytest.mark.parametrize(
    ("times", "start", "step"),
    [
        ("2026-03-01|2026-03-08|2026-03-15", "2026-03-01", "7 days"),
        ("01/03/2026|02/03/2026|03/03/2026", "2026-03-01", "1 day"),
        ("1/31/2026|2/28/2026|3/31/2026", "2026-01", "1 month"),
        ("2025-12|2026-01|2026-02", "2025-12", "1 month"),
        ("Dec-25|Jan-26|Feb-26", "2025-12", "1 month"),
        ("2025-Q4|2026 Q1|Q2 2026", "2025-10", "3 months"),
        ("2025-W52|2026-W01|2026-W02", "2025-12-22", "7 days"),
        ("2023|2024|2025", "2023-01", "1 year"),
        ("20260228|20260301|20260302", "2026-02-28", "1 day"),
        ("1772445600|1772445660|1772445720", "2026-03-02 10:00 UTC", "1 minute"),
        (
            "1772445600000|1772445600500|1772445601000",
            "2026-03-02 10:00:00 UTC",
            "500 milliseconds",
        ),
        ("2026-03-29T01:00+01:00|2026-03-29T03:00+02:00", "2026-03-29 00:00 UTC", "1 hour"),
        ("2026-03-28 00:00+01|2026-03-29 00:00+01|2026-03-30 00:00+02", "2026-03-28", "1 day"),
    ],
)
def test_start_and_step(read, times, start, step):
    timeline = read(series(times.split("|")), value="v").timeline
    assert (timeline.start_text, timeline.step_text) == (start, step)


@pytest.mark.parametrize(
    ("times", "note"),
    [
        ("01/03/2026|01/02/2026|01/01/2026", "the day or the month first"),
        ("1772445721|1772445659|1772445600", "only nearly even"),
        ("46085|46084|46083", "put in order"),
    ],
)
def test_the_order_may_be_sure_where_the_step_is_not(read, times, note):
    loaded = read(series(times.split("|")), value="v")
    assert (loaded.data.values.tolist(), loaded.timeline) == ([3, 2, 1], None)
    assert note in " ".join(loaded.notes)


def test_a_date_in_several_columns(read, vector):
    loaded = read("Year,Month,Day,Hour,v\n2026,1,1,0,2\n2025,12,31,23,1\n", value="v")
    assert loaded.data.values.tolist() == [1, 2]
    assert loaded.timeline == Timeline(datetime(2025, 12, 31, 23), timedelta(hours=1))
    assert vector("year,month,v\n2026,Feb,2\n2026,Jan,1\n", value="v") == [1, 2]
    assert vector("year,term,v\n2025,a,1\n2025,b,2\n2026,a,3\n", value="v") == [1, 2, 3]


SPELLINGS = ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%d %b %Y", "%d-%b-%y"]
SPELLINGS += ["%B %d, %Y", "%a, %d %b %Y"]


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("clock", ["", " %H:%M", " %I:%M:%S %p"])
def test_rows_in_any_order_and_spelling(read, spelling, clock):
    rng = random.Random(spelling + clock)
    start = datetime(2024, 1, 1) + timedelta(rng.randrange(700))
    step = timedelta(hours=9 if clock else 24)
    rows = [f'"{start + at * step:{spelling + clock}}",{at}\n' for at in range(50)]
    rng.shuffle(rows)
    loaded = read("when,v\n" + "".join(rows), value="v")
    assert loaded.data.values.tolist() == list(range(50))
    assert loaded.timeline == Timeline(start, step)


def test_a_gap_is_never_closed_unasked(refusal, read, vector):
    content = series(["2026-03-05", "2026-03-02", "2026-03-01"])
    assert "a gap at 2026-03-03, and lacks 2 steps of 1 day" in refusal(content, value="v")
    assert vector(content, value="v", gaps="zero") == [3, 2, 0, 0, 1]
    assert vector(content, value="v", gaps="skip") == [3, 2, 1]
    assert read(content, value="v", gaps="skip").timeline.closed_up
    assert vector(content, value="v", time="none") == [1, 2, 3]


def test_weekends_are_no_gaps_if_no_weekday_is_missing(read, refusal, vector):
    days = [f"2026-03-{day:02}" for day in (4, 5, 6, 9, 10, 11, 12)]
    assert vector(series(days[::-1]), value="v") == [7, 6, 5, 4, 3, 2, 1]
    assert "weekdays only" in read(series(days), value="v").notes[0]
    assert vector(series(days), value="v", gaps="zero") == [1, 2, 3, 0, 0, 4, 5, 6, 7]
    assert "has a gap at" in refusal(series(days[:4] + days[5:]), value="v")


def test_a_repeated_date_is_added_only_on_request(refusal, vector):
    content = "date,v\n2026-03-02,0.5\n2026-03-01,1\n2026-03-02,0.75\n"
    assert "line 4: '2026-03-02' comes more than once" in refusal(content, value="v")
    assert vector(content, time="date") == [1, Decimal("1.25")]
    assert vector(content, time="date", real=True) == [1, 1.25]
    assert vector(series(["2026-03-02"] * 3), value="v") == [1, 2, 3]


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (series(["2026-03-01", "2026-03-02", "Total"]), {}, "line 4: 'Total' is not a date"),
        (series(["2026-03-01", "2026-03-03", "2026-03-06"]), {"gaps": "zero"}, "uneven"),
        (series(["01/05/2026", "05/01/2026", "02/09/2026"]), {}, "the day or the month first"),
        ("a,b,v\n2026-03-01,2026-03-02,1\n", {}, "'a' and 'b' both hold dates"),
        ("t,v\nx,1\ny,2\n", {"time": "t"}, "line 2: 'x' is neither a date nor a number"),
    ],
)
def test_refusals(refusal, content, options, words):
    assert words in refusal(content, value="v", **options)


@pytest.mark.parametrize(("name", "clocks"), [("time", ("00:00", "23:00")), ("hour", ("0", "23"))])
def test_the_time_of_day_may_have_its_own_column(read, name, clocks):
    content = f"date,{name},v\n2026-03-02,{clocks[0]},2\n2026-03-01,{clocks[1]},1\n"
    loaded = read(content, value="v")
    assert loaded.data.values.tolist() == [1, 2]
    assert "from 2026-03-01 23:00 in steps of 1 hour" in loaded.summary


def test_plain_numbers_order_a_series_only_on_request(vector):
    assert vector("time,v\n0.2,1\n0.1,2\n", value="v") == [1, 2]
    assert vector("time,v\n0.2,1\n0.1,2\n", value="v", time="time") == [2, 1]


def test_files_are_merged_by_their_dates(vector, tmp_path):
    (tmp_path / "april").write_text("date,v\n2026-04-01,3\n")
    (tmp_path / "march").write_text("date,v\n2026-03-30,1\n2026-03-31,2\n")
    assert vector(["april", "march"], real=True) == [1, 2, 3]


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_pandas_dates(read, zone):
    index = pd.date_range("2026-03-29", periods=5, freq="h", tz=zone)
    newest_first = pd.Series(range(5), index, name="load")[::-1]
    start = datetime(2026, 3, 28, 23, tzinfo=UTC) if zone else datetime(2026, 3, 29)
    frame = newest_first.to_frame()
    for source in (newest_first, frame, frame.to_parquet(), frame.to_csv(), frame.reset_index()):
        loaded = read(source, real=True)
        assert loaded.data.values.tolist() == [0, 1, 2, 3, 4]
        assert loaded.timeline == Timeline(start, timedelta(hours=1))
        assert loaded.value_names == ("load",)


def test_time_in_words():
    hourly = Timeline(datetime(2026, 3, 2), timedelta(hours=1))
    assert [hourly.span(steps) for steps in (1, 24, 168)] == ["1 hour", "24 hours", "7 days"]
    assert hourly.label(38) == "2026-03-03 14:00"
    assert Timeline(datetime(2025, 11, 1), months=1).label(3) == "2026-02"


@pytest.mark.parametrize(
    ("header", "spelling", "start", "step"),
    [
        ("month", "0{}.2026", "2026-01", "1 month"),
        ("date", "0{}Feb2026", "2026-02-01", "1 day"),
        ("date", "2026-02-03 0{}:00:00 EST", "2026-02-03 01:00", "1 hour"),
        ("date", '"Feb 0{}, 2026 @ 00:00:00.000"', "2026-02-01", "1 day"),
        ("time", "13.01.2026 0{0}:00 - 13.01.2026 0{0}:59", "2026-01-13 01:00", "1 hour"),
        ("created_at", "176722560{}", "2026-01-01 00:00:01 UTC", "1 second"),
        ("year,quarter", "2026,Q{}", "2026-01", "3 months"),
        ("year,week", "2026,{}", "2025-12-29", "7 days"),
    ],
)
def test_more_spellings_of_time(read, header, spelling, start, step):
    rows = "".join(f"{spelling.format(n)},{n}\n" for n in (3, 2, 1))
    loaded = read(f"{header},v\n{rows}", value="v")
    assert loaded.data.values.tolist() == [1, 2, 3]
    assert (loaded.timeline.start_text, loaded.timeline.step_text) == (start, step)


@pytest.mark.parametrize(
    ("header", "times"),
    [("hour", "3 1 0"), ("t", "2 1 0"), ("month", "Apr Mar Feb"), ("time", "03:00 02:00 01:00")],
)
def test_unread_times_may_not_run_backwards(vector, refusal, header, times):
    rows = [f"{time},{n}\n" for n, time in enumerate(times.split())]
    content = f"{header},v\n" + "".join(rows)
    assert "seem to run backwards" in refusal(content, value="v")
    assert vector(content, value="v", time="none") == [0, 1, 2]
    assert vector(f"{header},v\n" + "".join(rows[::-1]), value="v") == [2, 1, 0]


def test_a_week_belongs_to_its_year(vector):
    assert vector("year,week,v\n2026,1,2\n2025,52,1\n", value="v", time="week") == [1, 2]
    assert vector("year,week,v\n2025,52,1\n2025,99,2\n", value="v") == [1, 2]


def test_uneven_numbers_for_times_get_a_note(read):
    assert "gaps go unseen" in read("hour,v\n0,1\n1,2\n3,9\n", value="v").notes[0]
    assert read("hour,v\n0,1\n1,2\n2,9\n", value="v").notes == ()

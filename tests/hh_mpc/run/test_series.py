"""Series with dates: both parties' must line up, and results then speak in time."""

import numpy as np
import pandas as pd
import pytest

from hh_mpc import InputError, PeerError, simulate
from hh_mpc.output.plot import draw
from hh_mpc.output.report import render

DAILY_CYCLE = 9 * np.cos(2 * np.pi * np.arange(96) / 24)


def series(values, start="2026-03-02", step="h"):
    return pd.DataFrame({"at": pd.date_range(start, periods=len(values), freq=step), "kW": values})


def test_cycles_are_labelled_and_drawn_in_time(between):
    newest_first = series(DAILY_CYCLE)[::-1]
    for result in between(series(DAILY_CYCLE), newest_first, basis="fourier", value="kW", top=1):
        assert result.terms[0].label == "cosine, period 24 hours"
        assert result.signal() == pytest.approx(2 * DAILY_CYCLE, abs=1e-3)
        assert result.times()[25] == np.datetime64("2026-03-03T01:00")
        assert "the start and the step" in result.reveals
    [axes] = draw(result).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("time", "kW")
    assert axes.lines[0].get_xdata()[0] == np.datetime64("2026-03-02")


def test_a_wavelet_is_placed_in_time():
    jump = series([0, 0, 0, 0, 5, -5, 0, 0], step="D")
    [term] = simulate(jump, jump, basis="haar", value="kW", top=1).terms
    assert term.label == "wavelet, scale 2 days, near 2026-03-07"


def test_an_entry_is_labelled_with_its_time():
    months = series([1, 9, 2], "2025-12-01", "MS")
    result = simulate(months, months, value="kW", top=1)
    assert render(result, "table").splitlines()[2].split() == ["1", "1", "18", "2026-01"]
    assert result.times()[2] == np.datetime64("2026-02-01")


@pytest.mark.parametrize(
    ("other", "verb", "ours", "theirs"),
    [
        ({"start": "2026-03-03"}, "starts at", "2026-03-02", "2026-03-03"),
        ({"step": "7D"}, "has a step of", "1 day", "7 days"),
    ],
)
def test_series_that_do_not_line_up_are_refused(between, other, verb, ours, theirs):
    a, b = series([1, 2, 3], step="D"), series([1, 2, 3], **{"step": "D"} | other)
    first, second = between(a, b, value="kW")
    assert isinstance(first, PeerError) and isinstance(second, PeerError)
    assert f"{verb} {ours} here and {theirs} at the peer" in str(first)
    assert f"{verb} {theirs} here and {ours} at the peer" in str(second)
    with pytest.raises(InputError, match=f"{verb} {ours}, but the second .* {verb} {theirs}"):
        simulate(a, b, value="kW")


def test_a_series_without_dates_takes_the_peers_with_a_note(between):
    for result in between([0, 4, 0], series([1, 2, 3], step="D"), ({}, {"value": "kW"}), top=1):
        assert (result.terms[0].value, result.terms[0].label) == (6, "2026-03-03")
        assert any("Only one of the two series has dates" in note for note in result.notes)


@pytest.mark.parametrize("gaps", [None, "skip"])
def test_series_with_closed_gaps_must_start_together(between, gaps):
    january, february = (series(range(20), day, "B") for day in ("2026-01-05", "2026-02-02"))
    first, _ = between(january, february, value="kW", gaps=gaps)
    assert "starts at 2026-01-05 here and 2026-02-02 at the peer" in str(first)
    with pytest.raises(InputError, match="step of 1 day with its gaps closed up, but"):
        simulate(january, series(range(20), "2026-01-05", "D"), value="kW", gaps=gaps)
    result, _ = between(january, january, value="kW", gaps=gaps, top=1)
    assert (result.terms[0].key, result.terms[0].value, result.terms[0].label) == (19, 38, None)
    assert "the start and the step" in result.reveals

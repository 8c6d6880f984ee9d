import pytest

from benchmarks.groups import GROUPS
from benchmarks.plot import crossover
from benchmarks.report import PAGE, with_section


@pytest.mark.parametrize("section", ["machine", *GROUPS])
def test_rewriting_a_section_replaces_it_and_keeps_the_rest(section):
    page = PAGE.read_text("utf-8")
    rewritten = with_section(with_section(page, section, "STALE"), section, "FRESH")
    before, after = rewritten.split("\n\nFRESH\n\n")
    assert page.startswith(before) and page.endswith(after)


def test_the_crossover_is_interpolated_and_never_extrapolated():
    linear = {n: 2.0**n for n in (2, 4, 6)}
    assert crossover(linear, dict.fromkeys(linear, 32.0)) == pytest.approx(5)
    assert crossover(linear, dict.fromkeys(linear, 100.0)) is None

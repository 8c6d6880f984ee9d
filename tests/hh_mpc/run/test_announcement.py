"""What the parties tell each other of their inputs, and what they make of it."""

import random
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest

from hh_mpc import InputError, PeerError
from hh_mpc.inputs.timeline import Timeline
from hh_mpc.run.agreement import Agreement, plan_for
from hh_mpc.run.announcement import Announcement
from hh_mpc.run.outcome import reported_parameters
from hh_mpc.run.settings import Settings
from tests.hh_mpc.processes import pairs

HOURS = Timeline(datetime(2026, 3, 2, 14, tzinfo=UTC), timedelta(hours=1))
EXAMPLES = [
    Announcement(8, key_bytes=64, parts=3, decimals=2, has_pir=False),
    Announcement(1, blank=True),
    Announcement(48, length=48, timeline=HOURS),
    Announcement(5, length=5, timeline=Timeline(datetime.min, months=3)),
]


@pytest.mark.parametrize("announcement", EXAMPLES)
def test_an_announcement_arrives_whole(announcement):
    assert Announcement.from_wire(announcement.to_wire(), Settings()) == announcement


def test_any_announcement_gives_a_plan_or_a_clear_error():
    random_source, planned = random.Random(5), 0
    odd = [None, True, False, -1, 0, 1, 3, 1025, 2**27 + 1, 2**62, 2**62 + 1, 10**200]
    for _ in range(600):
        settings = Settings(method="counts")
        if random_source.random() < 0.3:
            settings = Settings(method="exact", basis="haar", decimals=0)
        heard = random_source.choice(EXAMPLES).to_wire()
        heard[random_source.choice(list(heard))] = random_source.choice(odd)
        with suppress(PeerError, InputError):
            peer = Announcement.from_wire(heard, settings)
            agreement = Agreement(settings, (EXAMPLES[1], peer))
            assert reported_parameters(agreement)["decimals"] in (0, 2)
            assert plan_for(agreement).parameters.entries == (1, heard["keys"])
            planned += 1
    assert 100 < planned < 500


@pytest.mark.parametrize("basis", [None, "haar"])
def test_an_empty_side_takes_the_peers_length(between, basis):
    for result in between([], [3, 0, -7, 1], basis=basis):
        assert result.signal() == pytest.approx([3, 0, -7, 1], abs=2e-3)
        assert "party 0's input is empty" in result.reveals


def test_a_bound_on_keys_hides_that_a_side_is_empty(between):
    empty, full = (between(a, {"x": 5}, top=1, max_keys=4)[1] for a in ({}, {"y": 1}))
    assert pairs(empty) == pairs(full) == [("x", 5)]
    assert (empty.reveals, empty.cost.rounds) == (full.reveals, full.cost.rounds)
    assert empty.cost.bytes_received == full.cost.bytes_received

"""One run from start to end: as one of two parties, or as both in one process."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from hh_mpc.errors import InputError
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.network.connect import Link, connect, withdraw
from hh_mpc.network.handshake import agree
from hh_mpc.output import statements
from hh_mpc.result import Result
from hh_mpc.run.agreement import agree_alone, agree_with_peer, beside_a_like_peer, plan_for
from hh_mpc.run.outcome import notes_before, result_of
from hh_mpc.run.reading import read, read_both
from hh_mpc.run.settings import Settings
from hh_mpc.run.watcher import Meter, Watcher, ignore
from protocols.run import run_plan
from protocols.twoparty.channel import Channel, Notice
from protocols.twoparty.kernels import prepare
from protocols.twoparty.parties import LocalRuntime, TwoPartyRuntime


def run_party(
    source: Any, settings: Settings, reading: ReadOptions, link: Link, watcher: Watcher
) -> Result:
    """Everything that can be refused is refused before connecting."""
    link.check()
    try:
        holding = read(source, settings, reading, link.party, watcher)
        plan_for(beside_a_like_peer(settings, holding.announcement, link.party))
    except (InputError, MemoryError):
        withdraw(link)
        raise
    prepare(watcher.on_note)

    on_wait = ignore if link.supervised else watcher.on_note
    with connect(link, on_wait, watcher.on_lost, watcher.cancelled) as channel:
        meter = Meter(watcher, channel)
        agreement = agree_with_peer(channel, settings, reading.fold_case, holding.announcement)
        plan = plan_for(agreement)
        with _telling_the_peer(channel):
            entries = holding.entries_for(agreement)
        agree(channel, {"the plan": plan.digest}, {})
        notes = watcher.say(*notes_before(agreement, plan, [holding]))
        mpc = TwoPartyRuntime(channel)
        mpc.begin_step = meter.begin_step
        answer = run_plan(mpc, plan, [entries])
        steps = meter.steps()
    return result_of(answer, agreement, plan, [holding], notes, steps, watcher)


def run_both(
    sources: Sequence[Any], settings: Settings, reading: ReadOptions, watcher: Watcher
) -> Result:
    warning = watcher.say(statements.NOT_PRIVATE)
    first, second = holdings = read_both(sources, settings, reading, watcher)
    prepare(watcher.on_note)

    meter = Meter(watcher)
    names = first.loaded.name, second.loaded.name
    agreement = agree_alone(settings, first.announcement, second.announcement, names)
    plan = plan_for(agreement)
    entries = [holding.entries_for(agreement) for holding in holdings]
    notes = watcher.say(*notes_before(agreement, plan, holdings))
    mpc = LocalRuntime()
    mpc.begin_step = meter.begin_step
    answer = run_plan(mpc, plan, entries)
    result = result_of(answer, agreement, plan, holdings, notes, meter.steps(), watcher)
    reveals = statements.in_one_process(result.reveals)
    return replace(result, reveals=reveals, notes=warning + result.notes)


@contextmanager
def _telling_the_peer(channel: Channel) -> Iterator[None]:
    """The peer hears that this party has withdrawn, and nothing about why."""
    try:
        yield
    except InputError:
        channel.stop(Notice.WITHDRAWN)
        raise

"""One run from start to end: as one of two parties, or as both in one process."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

from hh_mpc.errors import InputError, PeerError
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.network.connect import Link, connect
from hh_mpc.network.handshake import agree
from hh_mpc.output import statements
from hh_mpc.result import Result
from hh_mpc.run.agreement import agree_alone, agree_with_peer, beside_a_like_peer, plan_for
from hh_mpc.run.announcement import Announcement
from hh_mpc.run.memory import Allowance
from hh_mpc.run.options import withdrawing
from hh_mpc.run.outcome import notes_before, result_of
from hh_mpc.run.reading import read, read_both
from hh_mpc.run.settings import Settings
from hh_mpc.run.watcher import Meter, Watcher, ignore
from hh_mpc.run.working import own_workers
from hh_mpc.workers import ClusterWorkers
from hh_mpc.workers.system import release_memory
from protocols.cost import repays_kernels
from protocols.planning.plan import Plan
from protocols.run import run_plan
from protocols.shards import Workers
from protocols.twoparty.channel import Channel, Notice
from protocols.twoparty.kernels import prepare
from protocols.twoparty.parties import LocalRuntime, TwoPartyRuntime
from protocols.twoparty.retrieval.transfer import BrokenSeal


def run_party(
    source: Any, settings: Settings, reading: ReadOptions, link: Link, watcher: Watcher
) -> Result:
    """Everything that can be refused is refused before connecting."""
    link.check()
    with ExitStack() as stack:
        with withdrawing(link):
            workers = stack.enter_context(own_workers(settings, reading, watcher))
            allowance = Allowance.of(settings, reading)
            holding = read(source, settings, reading, link.party, watcher, workers)
            allowance = allowance.with_keys(holding.entries)
            foreseen = _check_alone(settings, allowance, holding.announcement, link.party)
            allowance.settle(foreseen, link.party, workers)
        release_memory()
        _prepare_for(foreseen, watcher, workers)

        on_wait = ignore if link.supervised else watcher.on_note
        channel = connect(link, on_wait, watcher.lose, watcher.cancelled)
        with channel, _or_withdraw(channel):
            meter = Meter(watcher, channel)
            agreement = agree_with_peer(channel, settings, reading.fold_case, holding.announcement)
            plan = plan_for(agreement)
            _check_memory(channel, plan, allowance.in_public())
            allowance.settle(plan, link.party, workers)
            entries = holding.entries_for(agreement)
            agree(channel, {"the plan": plan.digest}, {})
            notes = watcher.say(*notes_before(agreement, plan, [holding]))
            _prepare_for(plan, watcher, workers)  # the peer's bound may have made the job large
            mpc = TwoPartyRuntime(channel, load_kernels=False)
            mpc.begin_step = meter.begin_step
            answer = run_plan(mpc, plan, [entries])
            steps = meter.steps()
        return result_of(answer, agreement, plan, [holding], notes, steps, watcher)


def run_both(
    sources: Sequence[Any], settings: Settings, reading: ReadOptions, watcher: Watcher
) -> Result:
    warning = watcher.say(statements.NOT_PRIVATE)
    with own_workers(settings, reading, watcher) as workers:
        first, second = holdings = read_both(sources, settings, reading, watcher, workers)

        names = first.loaded.name, second.loaded.name
        agreement = agree_alone(settings, first.announcement, second.announcement, names)
        plan = plan_for(agreement)
        allowance = Allowance.of(settings, reading).with_keys(first.entries, second.entries)
        for party in (0, 1):
            if lack := allowance.shortage(plan, party):
                raise InputError(f"this run needs {lack}")
        allowance.settle(plan, plan.parameters.entries.index(max(plan.parameters.entries)), workers)
        entries = [holding.entries_for(agreement) for holding in holdings]
        notes = watcher.say(*notes_before(agreement, plan, holdings))
        _prepare_for(plan, watcher, workers)
        meter = Meter(watcher)
        mpc = LocalRuntime()
        mpc.begin_step = meter.begin_step
        answer = run_plan(mpc, plan, entries)
        result = result_of(answer, agreement, plan, holdings, notes, meter.steps(), watcher)
        reveals = statements.in_one_process(result.reveals)
        return replace(result, reveals=reveals, notes=warning + result.notes)


def _check_alone(settings: Settings, allowance: Allowance, own: Announcement, party: int) -> Plan:
    """Refuse what would fail with a peer of this party's size, and with the smallest one too."""
    plan = plan_for(beside_a_like_peer(settings, own, party))
    if allowance.shortage(plan, party):
        least = plan_for(beside_a_like_peer(settings, own, party, peer_keys=1))
        if lack := allowance.shortage(least, party):
            raise InputError(f"with this party's bound of {own.keys:,} keys, this run needs {lack}")
    return plan


def _prepare_for(plan: Plan, watcher: Watcher, workers: Workers) -> None:
    if repays_kernels(plan):
        prepare(watcher.on_note)
        if isinstance(workers, ClusterWorkers):
            workers.use_kernels = True


def _check_memory(channel: Channel, plan: Plan, allowance: Allowance) -> None:
    if lack := allowance.shortage(plan, channel.party):
        channel.stop(Notice.NO_MEMORY)
        bound = plan.parameters.entries[1 - channel.party]
        raise PeerError(f"with the peer's bound of {bound:,} keys, this run needs {lack}")


@contextmanager
def _or_withdraw(channel: Channel) -> Iterator[None]:
    """Of a fault on this side, the peer hears that this party has withdrawn and nothing more."""
    try:
        yield
    except (InputError, BrokenSeal) as error:
        channel.stop(Notice.WITHDRAWN)
        raise InputError(str(error)) from None
    except MemoryError:
        channel.stop(Notice.WITHDRAWN)
        raise

"""One run from start to end: data, plan, protocol, result."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import astuple, dataclass, field, replace
from typing import Any

from hh_mpc.errors import InputError, PeerError
from hh_mpc.inputs.data import Loaded
from hh_mpc.inputs.load import load
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.network.connect import Link, connect
from hh_mpc.output import privacy, statements
from hh_mpc.result import Cost, Result, Term
from hh_mpc.run.agreement import agree_on_plan, describe_input, plan_for
from hh_mpc.run.holding import Holding
from hh_mpc.run.settings import Settings
from protocols.planning.plan import Plan
from protocols.run import run_plan
from protocols.twoparty.channel import Channel
from protocols.twoparty.parties import LocalRuntime, PartyRuntime, TwoPartyRuntime

_ORDINALS = ("first", "second")


def _ignore(_: object) -> None:
    return None


@dataclass
class Session:
    """Runs once.

    Its callbacks hear of each step, of what was read, of notes on the run and the connection, and
    of a peer that is lost during a local step.
    """

    settings: Settings
    reading: ReadOptions
    on_step: Callable[[str], object] = _ignore
    on_input: Callable[[str], object] = _ignore
    on_note: Callable[[str], object] = _ignore
    on_lost: Callable[[PeerError], object] = _ignore
    _notes: list[str] = field(default_factory=list)
    _marks: list[tuple[str, Cost]] = field(default_factory=list)
    _channel: Channel | None = None
    _cancelled: threading.Event = field(default_factory=threading.Event)

    def run_party(self, source: Any, link: Link) -> Result:
        """Everything that can be refused is refused before connecting."""
        link.check()
        holding = self.read(source)
        plan_for(self.settings, holding.length, (holding.bound, holding.bound))
        on_wait = _ignore if link.supervised else self.on_note
        with connect(link, on_wait, self.on_lost, self._cancelled) as self._channel:
            self._begin_step("set up")
            plan = agree_on_plan(self._channel, self.settings, holding, self.reading.fold_case)
            return self._run(TwoPartyRuntime(self._channel), plan, [holding])

    def run_both(self, sources: Sequence[Any]) -> Result:
        self._note(statements.NOT_PRIVATE)
        holdings = self.read_both(sources)
        self._begin_step("set up")
        return self._run(LocalRuntime(), self.plan_for_both(*holdings), holdings)

    def read(self, source: Any) -> Holding:
        return Holding(self._load(source), self.settings)

    def read_both(self, sources: Sequence[Any]) -> list[Holding]:
        """Both parties' data. An empty input beside a vector is that many zeros."""
        loaded = []
        for source, ordinal in zip(sources, _ORDINALS, strict=True):
            with _telling_apart(source, ordinal):
                loaded.append(self._load(source))
        holdings = []
        for source, ordinal, own, other in zip(
            sources, _ORDINALS, loaded, loaded[::-1], strict=True
        ):
            if own.is_blank and (length := other.length):
                self._note(statements.BLANK_VECTOR.format(ordinal=ordinal, length=length))
                zeros = load([], ReadOptions(length=length, real=self.reading.real))
                own = replace(own, data=zeros.data)
            with _telling_apart(source, ordinal):
                holdings.append(Holding(own, self.settings))
        return holdings

    def plan_for_both(self, a: Holding, b: Holding) -> Plan:
        if a.length != b.length:
            raise InputError(
                f"the first input ({a.name}) holds {describe_input(a.length)}, "
                f"but the second ({b.name}) holds {describe_input(b.length)}"
            )
        return plan_for(self.settings, a.length, (a.bound, b.bound))

    def report_to(self, step: Callable[[str], object], line: Callable[[str], object]) -> None:
        self.on_step = step
        self.on_input = self.on_note = line

    def cancel(self) -> None:
        """Make a run in another thread stop at its next step or message."""
        self._cancelled.set()
        if self._channel:
            self._channel.abort()

    def _load(self, source: Any) -> Loaded:
        loaded = load(source, self.reading)
        for line in (loaded.summary, *loaded.notes):
            self.on_input(line)
        self._notes += loaded.notes
        return loaded

    def _run(self, mpc: PartyRuntime, plan: Plan, holdings: list[Holding]) -> Result:
        parameters, fixed_point = plan.parameters, holdings[0].fixed_point
        if parameters.method == "sketch" and all(each.never_negative for each in holdings):
            self._note(statements.counts_hint(both_known=len(holdings) == 2))
        if fixed_point and fixed_point.basis.padding:
            self._note(fixed_point.basis.padding)

        mpc.begin_step = self._begin_step
        outcome = run_plan(mpc, plan, [holding.entries for holding in holdings])
        found: Any = outcome.terms
        if fixed_point:
            label, decode = fixed_point.basis.label, fixed_point.decode
            terms = [Term(key, decode(value), label(key)) for key, value in found]
        else:
            terms = [Term(key, value) for key, value in found]
        if len(terms) < parameters.top:
            self._note(statements.short_list_note(plan, len(terms)))

        error = outcome.error
        reveals = privacy.reveals(plan, fixed_point)
        if self._channel is None:
            reveals = statements.in_one_process(reveals)
        starts = [mark for _, mark in self._marks]
        ends = [*starts[1:], self._meter()]
        return Result(
            terms=tuple(terms),
            method=parameters.method,
            parameters=self._reported_parameters(holdings[0].length),
            guarantee=statements.guarantee(plan, fixed_point),
            reveals=reveals,
            error=error * fixed_point.decode(1) if error and fixed_point else error,
            notes=tuple(self._notes),
            cost=_between(Cost(seconds=starts[0].seconds), ends[-1]),
            steps={
                name: _between(start, end)
                for (name, start), end in zip(self._marks, ends, strict=True)
            },
        )

    def _reported_parameters(self, length: int | None) -> dict[str, Any]:
        settings = self.settings
        reported: dict[str, Any] = {
            "top": settings.top,
            "epsilon": float(settings.exact_epsilon),
            "security": settings.security,
            "max_value": settings.max_value,
        }
        if length is not None:
            reported["length"] = length
        if settings.basis:
            reported |= {"basis": settings.basis, "decimals": settings.decimals}
        return reported

    def _note(self, text: str) -> None:
        self._notes.append(text)
        self.on_note(text)

    def _begin_step(self, name: str) -> None:
        if self._cancelled.is_set():
            raise PeerError("the run was cancelled")
        self._marks.append((name, self._meter()))
        self.on_step(name)

    def _meter(self) -> Cost:
        channel = self._channel
        counts = (channel.bytes_sent, channel.bytes_received, channel.rounds) if channel else ()
        return Cost(time.monotonic(), *counts)


@contextmanager
def _telling_apart(source: Any, ordinal: str) -> Iterator[None]:
    """A file's errors name it, but two Python objects may both be "the mapping"."""
    try:
        yield
    except InputError as error:
        if isinstance(source, str | os.PathLike):
            raise
        raise InputError(f"in the {ordinal} input, {error}") from None


def _between(start: Cost, end: Cost) -> Cost:
    return Cost(
        *(after - before for before, after in zip(astuple(start), astuple(end), strict=True))
    )

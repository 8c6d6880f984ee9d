"""From the settings and both announcements to what the parties agree on, and its plan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Context, Decimal
from fractions import Fraction

from hh_mpc.bases import get_basis
from hh_mpc.errors import InputError, PeerError
from hh_mpc.fixed_point import FixedPoint
from hh_mpc.inputs.options import MAX_VALUE, USUAL_DECIMALS
from hh_mpc.inputs.timeline import Timeline
from hh_mpc.network.handshake import agree
from hh_mpc.run.announcement import Announcement
from hh_mpc.run.settings import Settings
from protocols.cost import choose_plan
from protocols.planning.parameters import ParameterError, Parameters
from protocols.planning.plan import Plan
from protocols.twoparty.channel import Channel
from protocols.twoparty.retrieval.transfer import pir_available

_KIND = "the input is"


@dataclass(frozen=True)
class Agreement:
    """Everything public about a run. The announcements are in the parties' order."""

    settings: Settings
    announcements: tuple[Announcement, Announcement]

    @property
    def shape(self) -> Announcement:
        """The announcement that gives the kind of input."""
        first, second = self.announcements
        return second if first.blank else first

    @property
    def length(self) -> int | None:
        return self.shape.length

    @property
    def decimals(self) -> int:
        return max(each.decimals for each in self.announcements)

    @property
    def may_round(self) -> bool:
        return self.settings.places is not None or self.decimals == USUAL_DECIMALS[-1]

    def tighter_limit(self, decimals: int) -> int | Decimal | None:
        """The limit on totals at so many decimal places, if --max-value allows more than that."""
        is_tighter = self.settings.max_value * 10**decimals > MAX_VALUE
        return from_units(MAX_VALUE, decimals) if is_tighter else None

    @property
    def dates(self) -> Timeline | None:
        return self.announcements[0].timeline or self.announcements[1].timeline

    @property
    def timeline(self) -> Timeline | None:
        """The dates, if they tell the time of every position."""
        return None if self.dates and self.dates.closed_up else self.dates

    @property
    def fixed_point(self) -> FixedPoint | None:
        return fixed_point_for(self.settings, self.length)

    def in_units(self, value: int | Decimal) -> int:
        """A magnitude in the user's units, counted up in those of the last decimal place."""
        return math.ceil(Fraction(value) * Fraction(10) ** self.decimals)


def agree_with_peer(
    channel: Channel, settings: Settings, fold_case: bool, own: Announcement
) -> Agreement:
    """Check that the peer has the same settings and kind of input, and trade announcements."""
    shared: dict[str, str | int | bool | None] = {
        "--method": settings.method,
        "--top": settings.top,
        "--epsilon": repr(float(settings.exact_epsilon)),
        "-K": settings.security,
        "--max-value": settings.max_value,
        "--basis": settings.basis,
        "--decimals": settings.places,
        "--error": bool(settings.error),
        "--pir": None if settings.pir is None else bool(settings.pir),
        "--fold-case": bool(fold_case),
        "--result-to": settings.spelled_result_to,
        "--keys-only": bool(settings.keys_only),
        "--min-value": f"{settings.min_value.normalize(Context(prec=50)):f}",
        "--max-distance": None if settings.max_distance is None else repr(settings.max_distance),
        "the job's negate": settings.difference,
    }
    peer = Announcement.from_wire(agree(channel, shared, own.to_wire()), settings)
    if found := _differences(own, peer):
        channel.stop()  # in good order, since the peer has the same to say
        told = (f"{what} {ours} here and {theirs} at the peer" for what, ours, theirs in found)
        raise PeerError(f"the parties' parameters differ: {'; '.join(told)}{_advice(own, peer)}")
    return Agreement(settings, (peer, own) if channel.party else (own, peer))


def agree_alone(
    settings: Settings, first: Announcement, second: Announcement, names: Sequence[str]
) -> Agreement:
    """The same checks, where one process holds both inputs."""
    for what, one, other in _differences(first, second):
        verb = "holds" if what == _KIND else what.removeprefix("the series ")
        raise InputError(
            f"the first input ({names[0]}) {verb} {one}, but the second ({names[1]}) {verb} {other}"
            + _advice(first, second)
        )
    return Agreement(settings, (first, second))


def beside_a_like_peer(
    settings: Settings, own: Announcement, party: int, peer_keys: int | None = None
) -> Agreement:
    """What this party can foresee alone: a peer with its kind of input, and by default its size."""
    bound = min(filter(None, (peer_keys or own.keys, settings.size_of(own.length))))
    peer = replace(own, keys=bound, key_bytes=settings.key_bytes(1 - party, bound))
    return Agreement(settings, (peer, own) if party else (own, peer))


def plan_for(agreement: Agreement) -> Plan:
    settings, fixed_point = agreement.settings, agreement.fixed_point
    first, second = agreement.announcements
    if settings.pir and not (first.has_pir and second.has_pir):
        raise InputError("--pir needs the package seal-python, which is not installed")
    max_value = min(agreement.in_units(settings.max_value), MAX_VALUE)
    parameters = Parameters(
        entries=(first.keys, second.keys),
        length=settings.size_of(agreement.length),
        method=settings.method,
        top=settings.top,
        epsilon=settings.exact_epsilon,
        security=settings.security,
        max_value=fixed_point.max_norm if fixed_point else max_value,
        max_norm=fixed_point.max_norm if fixed_point else None,
        guard_bits=fixed_point.guard_bits if fixed_point else 0,
        error=bool(settings.error),
        pir=settings.pir if first.has_pir and second.has_pir else False,
        result_to=settings.result_to,
        keys_only=bool(settings.keys_only),
        min_value=agreement.in_units(settings.min_value),
        key_bytes=(first.key_bytes, second.key_bytes),
        max_distance=settings.max_distance,
    )
    try:
        return choose_plan(parameters)
    except ParameterError as error:
        raise InputError(str(error)) from None


def fixed_point_for(settings: Settings, length: int | None) -> FixedPoint | None:
    if not settings.basis or length is None:
        return None
    return FixedPoint(get_basis(settings.basis, length), settings.places or 0, settings.max_value)


def has_pir(settings: Settings) -> bool:
    return settings.pir is not False and pir_available()


def from_units(units: int, decimals: int) -> int | Decimal:
    """Exactly, whatever the caller's decimal context."""
    return Decimal(f"{units}e-{decimals}") if decimals > 0 else units * 10**-decimals


def _advice(one: Announcement, other: Announcement) -> str:
    """What to do about two series that do not line up."""
    if not (one.timeline and other.timeline):
        return ""
    if bool(one.timeline.start.tzinfo) != bool(other.timeline.start.tzinfo):
        return ". Only one of them names its time zone: give both one, or neither"
    return ". Cut both to the same period and step; --time none adds them row by row instead"


def _differences(one: Announcement, other: Announcement) -> list[tuple[str, str, str]]:
    pairs = []
    if one.timeline and other.timeline:
        pairs += [
            ("the series starts at", one.timeline.start_text, other.timeline.start_text),
            ("the series has a step of", one.timeline.step_text, other.timeline.step_text),
        ]
    if not (one.blank or other.blank):
        pairs.append((_KIND, one.kind, other.kind))
    return [pair for pair in pairs if pair[1] != pair[2]]

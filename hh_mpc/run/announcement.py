"""What a party tells its peer about its input, and checking what the peer tells it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, Self

from hh_mpc.errors import PeerError
from hh_mpc.inputs.options import (
    MAX_HELD,
    MAX_KEY_BYTES,
    MAX_KEYS,
    MAX_SPARSE_LENGTH,
    USUAL_DECIMALS,
)
from hh_mpc.inputs.timeline import Timeline
from hh_mpc.run.settings import Settings

_MICROSECOND = timedelta(microseconds=1)
_MOST_PARTS = MAX_KEY_BYTES


@dataclass(frozen=True)
class Announcement:
    """All that is public about one party's input.

    `keys` bounds its number of keys, and `key_bytes` their length. `length` is a vector's, and
    None for text keys, each of which has so many `parts`. A `blank` input is empty, and takes its
    kind from the peer's.
    """

    keys: int
    key_bytes: int = MAX_KEY_BYTES
    length: int | None = None
    parts: int = 1
    blank: bool = False
    decimals: int = 0
    timeline: Timeline | None = None
    has_pir: bool = True

    @property
    def kind(self) -> str:
        if self.length is not None:
            return f"a vector of length {self.length:,}"
        return "text keys" if self.parts == 1 else f"text keys of {self.parts} parts"

    def to_wire(self) -> dict[str, int | bool | None]:
        times = self.timeline
        start = times.start.replace(tzinfo=None) - datetime.min if times else None
        return {
            "keys": self.keys,
            "key bytes": self.key_bytes,
            "length": self.length,
            "parts": self.parts,
            "blank": self.blank,
            "decimals": self.decimals,
            "start": None if start is None else start // _MICROSECOND,
            "UTC": bool(times and times.start.tzinfo),
            "step": times.step // _MICROSECOND if times else 0,
            "months": times.months if times else 0,
            "closed up": bool(times and times.closed_up),
            "has PIR": self.has_pir,
        }

    @classmethod
    def from_wire(cls, heard: Mapping[str, Any], settings: Settings) -> Self:
        """Raises PeerError for a value that no run with these settings would send."""
        blank, length = heard["blank"] is True, heard["length"]
        if length is not None or (settings.basis and not blank):
            longest = MAX_HELD if settings.basis else MAX_SPARSE_LENGTH
            _check(length, longest, "vector's length")
        most_keys = min(settings.most_keys, settings.size_of(length) or MAX_KEYS)
        places = USUAL_DECIMALS if settings.places is None else (settings.places,)
        if type(heard["decimals"]) is not int or heard["decimals"] not in places:
            raise PeerError("the peer announced decimal places that this run cannot have")
        return cls(
            keys=_check(heard["keys"], most_keys, "bound on its keys"),
            key_bytes=_check(heard["key bytes"], MAX_KEY_BYTES, "bound on the length of a key"),
            length=length,
            parts=_check(heard["parts"], _MOST_PARTS, "number of parts in a key"),
            blank=blank,
            decimals=heard["decimals"],
            timeline=None if heard["start"] is None else _timeline(heard),
            has_pir=heard["has PIR"] is True,
        )


def _check(value: object, most: int, name: str) -> int:
    if type(value) is not int or not 1 <= value <= most:
        raise PeerError(f"the peer's {name} is not between 1 and {most:,}")
    return value


def _timeline(heard: Mapping[str, Any]) -> Timeline:
    try:
        start = datetime.min.replace(tzinfo=UTC if heard["UTC"] else None)
        start += heard["start"] * _MICROSECOND
        step = heard["step"] * _MICROSECOND
        timeline = Timeline(start, step, heard["months"], heard["closed up"] is True)
        if min(heard["step"], heard["months"]) == 0:
            timeline.at(2 * heard["length"])  # as far as a basis may pad it
            return timeline
    except (TypeError, ValueError, OverflowError):
        pass
    raise PeerError("the peer's series has a start or a step that no calendar has")

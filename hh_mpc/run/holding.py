"""One party's data, checked against the settings and made ready for the protocol."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hh_mpc.errors import InputError
from hh_mpc.inputs.data import Dense, Keyed, Loaded, Sparse, check_places
from hh_mpc.inputs.messages import quote
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.run.agreement import Agreement, fixed_point_for, from_units, has_pir
from hh_mpc.run.announcement import Announcement
from hh_mpc.run.settings import Settings
from protocols.run import Entries
from protocols.shards import Sharded


@dataclass(frozen=True)
class Holding:
    """`announcement` is all that the peer is told. The values lie from `lowest` to `highest`."""

    loaded: Loaded
    announcement: Announcement
    entries: Entries
    lowest: int
    highest: int
    negated: bool

    def entries_for(self, agreement: Agreement) -> Sharded[Entries]:
        return self._entries_for(agreement).in_shards()

    def _entries_for(self, agreement: Agreement) -> Entries:
        """The entries as the run needs them. The peer's values may have more decimal places."""
        if self.announcement.blank:
            return _no_entries(agreement.length)
        own, decimals = self.loaded.decimals, agreement.decimals
        if decimals == own or agreement.settings.basis:
            return self.entries
        # The one refusal that follows the announcement, so `reveals` lists what it shows.
        try:
            check_places(max(self.highest, -self.lowest) / 10**own, decimals, self.loaded.name)
        except InputError as error:
            raise InputError(
                f"{error}. The other party's totals need those places, and stopping here shows it "
                f"that a total is beyond ±{agreement.tighter_limit(decimals):,}; with --decimals, "
                "a party checks this before it announces anything"
            ) from None
        count = len(self.entries.values)
        # The peer can time this, so it takes as long as for the announced number of keys.
        values = np.pad(self.entries.values, (0, max(self.announcement.keys - count, 0)))
        values *= 10 ** (decimals - own)
        return replace(self.entries, values=values[:count])


def hold(loaded: Loaded, settings: Settings, reading: ReadOptions, party: int) -> Holding:
    """Do the work that depends on the data now, while no peer is there to time it."""
    # Whoever gives a bound wants the number of keys hidden, even if it is zero.
    blank = loaded.is_blank and settings.max_keys is None
    try:
        if loaded.length == 0 and not blank:
            raise InputError("the vector is empty; --length N reads it as N zeros")
        entries = _entries(loaded, settings)
        bound = _bound(loaded, entries, settings)
        key_bytes = settings.key_bytes(party, bound)
        if party != settings.result_to and settings.result_to is not None:
            _check_key_lengths(entries, key_bytes)
        lowest, highest = int(entries.values.min(initial=0)), int(entries.values.max(initial=0))
        if settings.method == "counts" and lowest < 0:
            raise InputError(_negative_value(entries, loaded.decimals))
    except InputError as error:
        raise InputError(f"{loaded.name}: {error}") from None
    announcement = Announcement(
        keys=bound,
        key_bytes=key_bytes,
        length=loaded.length or None,
        parts=(loaded.is_blank and len(reading.key_columns)) or len(loaded.key_names) or 1,
        blank=blank,
        decimals=loaded.decimals if settings.places is None else settings.places,
        timeline=loaded.timeline,
        has_pir=has_pir(settings),
    )
    return Holding(loaded, announcement, entries, lowest, highest, bool(reading.negate))


def _no_entries(length: int | None) -> Entries:
    nothing = np.zeros(0, np.int64)
    if length is None:
        return Entries(nothing, keys=pa.array([], pa.large_string()))
    return Entries(nothing, positions=nothing)


def _entries(loaded: Loaded, settings: Settings) -> Entries:
    match loaded.data:
        case Keyed(keys, values):
            return Entries(values, keys=keys)
        case Sparse(_, positions, values):
            return Entries(values, positions=positions)
        case Dense(values):
            fixed_point = fixed_point_for(settings, loaded.length or None)
            return Entries(fixed_point.encode(values) if fixed_point else values)


def _bound(loaded: Loaded, entries: Entries, settings: Settings) -> int:
    count, bound = int(np.count_nonzero(entries.values)), settings.max_keys
    if bound is None:
        dense = isinstance(loaded.data, Dense) and loaded.length
        bound = len(entries.values) if dense else 1 << max(count - 1, 0).bit_length()
    elif count > bound:
        noun = "coefficients" if settings.basis else "keys"
        raise InputError(f"{count:,} {noun} are not zero, more than --max-keys {bound:,}")
    return min(bound, settings.size_of(loaded.length) or bound)


def _check_key_lengths(entries: Entries, key_bytes: int) -> None:
    if entries.keys is None or not len(entries.keys):
        return
    lengths = pc.binary_length(entries.keys).to_numpy()
    if lengths.max() > key_bytes:
        raise InputError(
            f"key {quote(entries.keys[lengths.argmax()].as_py())} has {lengths.max()} bytes, and "
            f"with --result-to this party's keys are padded to {key_bytes}; give --max-key-bytes "
            f"{1 << int(lengths.max() - 1).bit_length()}, which the peer learns"
        )


def _negative_value(entries: Entries, decimals: int) -> str:
    at = int((entries.values < 0).argmax())
    if entries.keys is not None:
        place = f"key {quote(entries.keys[at].as_py())}"
    else:
        place = f"position {at if entries.positions is None else entries.positions[at]}"
    return (
        f"{place} has the negative value {from_units(int(entries.values[at]), decimals)}, "
        "which --method counts cannot take; use sketch or exact"
    )

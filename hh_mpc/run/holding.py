"""One party's data, checked against the settings and made ready for the protocol."""

from dataclasses import dataclass, replace
from functools import partial
from operator import add
from typing import Any

import numpy as np
import pyarrow as pa

from hh_mpc.errors import InputError
from hh_mpc.inputs.data import Loaded, Piled, check_places
from hh_mpc.inputs.messages import quote
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.pile import Pile, Shard, picked
from hh_mpc.inputs.tables.cells import is_text, sizes
from hh_mpc.run.agreement import Agreement, fixed_point_for, from_units, has_pir
from hh_mpc.run.announcement import Announcement
from hh_mpc.run.settings import Settings
from protocols import shards
from protocols.run import Entries
from protocols.shards import Sharded
from protocols.steps.own_vector import as_announced


@dataclass(frozen=True)
class Holding:
    """`announcement` is all that the peer is told. The values lie from `lowest` to `highest`."""

    loaded: Loaded[None]
    announcement: Announcement
    entries: Sharded[Entries]
    lowest: int
    highest: int
    negated: bool

    def entries_for(self, agreement: Agreement) -> Sharded[Entries]:
        """The entries as the run needs them. The peer's values may have more decimal places."""
        if self.announcement.blank:
            return _no_entries(agreement.length).in_shards(self.entries.workers)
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
        last, bound = len(self.entries) - 1, self.announcement.keys
        rest = bound - last * shards.SHARD_ENTRIES
        return self.entries.numbered(partial(_scaled, 10 ** (decimals - own), last, rest))


def _scaled(factor: int, last: int, rest: int, number: int, entries: Entries) -> Entries:
    """The peer can time this, so the last shard takes as long as the `rest` of the bound would."""
    size = shards.SHARD_ENTRIES
    for start in range(len(entries), rest if number == last else 0, size):
        np.multiply(np.broadcast_to(np.int64(1), min(size, rest - start)), factor)
    return replace(entries, values=entries.values * factor)


def hold(loaded: Loaded[Piled], settings: Settings, reading: ReadOptions, party: int) -> Holding:
    """Do the work that depends on the data now, while no peer is there to time it."""
    # Whoever gives a bound wants the number of keys hidden, even if it is zero.
    blank = loaded.is_blank and settings.max_keys is None
    try:
        if loaded.length == 0 and not blank:
            raise InputError("the vector is empty; --length N reads it as N zeros")
        pile = loaded.data.pile
        if fixed_point := fixed_point_for(settings, loaded.length or None):
            pile = Pile(pile.store, Shard([fixed_point.encode(pile.whole().columns[0])]))
        bound = _bound(pile, loaded.data.is_dense, loaded.length, settings)
        key_bytes = settings.key_bytes(party, bound)
        extremes = picked(pile.shards(), "checking", _extremes)
        if party != settings.result_to and settings.result_to is not None:
            _check_key_lengths(extremes, key_bytes)
        values = extremes.columns[0]
        lowest, highest = int(values.min(initial=0)), int(values.max(initial=0))
        if settings.method == "counts" and lowest < 0:
            raise InputError(_negative_value(extremes, loaded.decimals))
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
    workers = pile.store.workers
    if loaded.data.is_dense:  # its shards are cut already
        entries = pile.cut().each(_entries)
    else:
        entries = Sharded.held(workers, workers.run("cutting", pile.spend(Pile.cut, _entries)))
    if length := settings.size_of(loaded.length):
        entries = as_announced(entries, bound, length)
    told: Loaded[Any] = loaded
    return Holding(
        replace(told, data=None), announcement, entries, lowest, highest, bool(reading.negate)
    )


def _no_entries(length: int | None) -> Entries:
    nothing = np.zeros(0, np.int64)
    if length is None:
        return Entries(nothing, keys=pa.array([], pa.large_string()))
    return Entries(nothing, positions=nothing)


def _entries(shard: Shard) -> Entries:
    if shard.keys is None or is_text(shard.keys.type):
        return Entries(shard.columns[0], shard.keys)
    return Entries(shard.columns[0], positions=np.array(shard.keys, np.int64))


def _extremes(shard: Shard) -> np.ndarray:
    """The lowest value, the highest, the first below zero, and the longest key."""
    values, keys = shard.columns[0], shard.keys
    longest = sizes(keys).argmax() if keys is not None and is_text(keys.type) else 0
    return np.array([values.argmin(), values.argmax(), (values < 0).argmax(), longest])


def _not_zero(shard: Shard) -> int:
    return int(np.count_nonzero(shard.columns[0]))


def _bound(pile: Pile, is_dense: bool, length: int | None, settings: Settings) -> int:
    count, bound = pile.rows, settings.max_keys
    if is_dense and bound is not None:
        count = pile.shards().each(_not_zero).total("counting", add)
    if bound is None:
        bound = count if is_dense and length else 1 << max(count - 1, 0).bit_length()
    elif count > bound:
        noun = "coefficients" if settings.basis else "keys"
        raise InputError(f"{count:,} {noun} are not zero, more than --max-keys {bound:,}")
    return min(bound, settings.size_of(length) or bound)


def _check_key_lengths(entries: Shard, key_bytes: int) -> None:
    if entries.keys is None or not (len(entries) and is_text(entries.keys.type)):
        return
    lengths = sizes(entries.keys)
    if lengths.max() > key_bytes:
        raise InputError(
            f"key {quote(entries.keys[lengths.argmax()].as_py())} has {lengths.max()} bytes, and "
            f"with --result-to this party's keys are padded to {key_bytes}; give --max-key-bytes "
            f"{1 << int(lengths.max() - 1).bit_length()}, which the peer learns"
        )


def _negative_value(entries: Shard, decimals: int) -> str:
    values, keys = entries.columns[0], entries.keys
    at = int((values < 0).argmax())
    where = entries.every_rank[at] if keys is None else keys[at].as_py()
    place = f"key {quote(where)}" if isinstance(where, str) else f"position {where}"
    return (
        f"{place} has the negative value {from_units(int(values[at]), decimals)}, "
        "which --method counts cannot take; use sketch or exact"
    )

"""From sources to holdings, for one party or for both."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from hh_mpc.errors import InputError
from hh_mpc.inputs.load import load_in_shards
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.pile import Store
from hh_mpc.inputs.shortage import naming_shortage
from hh_mpc.run.agreement import beside_a_like_peer, has_pir, plan_for
from hh_mpc.run.announcement import Announcement
from hh_mpc.run.holding import Holding, hold
from hh_mpc.run.memory import Allowance, room
from hh_mpc.run.options import for_one_of_both
from hh_mpc.run.settings import Settings
from hh_mpc.run.watcher import Watcher
from hh_mpc.text import human_bytes
from protocols import shards
from protocols.shards import Workers

_ENTRY_BYTES = 8  # the least that an entry takes


def read(
    source: Any,
    settings: Settings,
    reading: ReadOptions,
    party: int,
    watcher: Watcher,
    workers: Workers,
    only_plan: bool = False,
) -> Holding:
    if settings.difference:
        reading = replace(reading, negate=party == 1)
    store = _store(settings, reading, workers)
    if not only_plan and reading.scheduler is None:
        store = replace(store, foresee=partial(_foresee, settings, reading, party))
    with naming_shortage():
        loaded = load_in_shards(source, reading, store)
        for line in (loaded.summary, *loaded.notes):
            watcher.on_input(line)
        return hold(loaded, settings, reading, party)


def _store(settings: Settings, reading: ReadOptions, workers: Workers) -> Store:
    """With the tightest limit on the input, so that one that is too large is refused early."""
    whose = "--basis" if settings.basis else "--method exact; sketch and counts take more"
    store = Store(workers).within(settings.most_keys, f"the limit of {whose}")
    memory = settings.max_memory or room()
    if memory is None or settings.temp_dir is not None or reading.scheduler is not None:
        return store
    why = f"all that fits in {human_bytes(memory)} of memory; give --temp-dir DIR to spill to disk"
    return store.within(max(memory // _ENTRY_BYTES, shards.SHARD_ENTRIES), why)


def _foresee(settings: Settings, reading: ReadOptions, party: int, name: str, length: int) -> None:
    """Refuse a vector whose run would not fit even with the smallest peer."""
    bound = min(settings.max_keys or length, length)
    own = Announcement(
        bound, length=length, decimals=settings.places or 0, has_pir=has_pir(settings)
    )
    plan = plan_for(beside_a_like_peer(settings, own, party, peer_keys=1))
    if lack := Allowance.of(settings, reading).shortage(plan, party):
        raise InputError(f"{name}: with {length:,} entries, this run needs {lack}")


def read_both(
    sources: Sequence[Any],
    settings: Settings,
    reading: ReadOptions,
    watcher: Watcher,
    workers: Workers,
    only_plan: bool = False,
) -> list[Holding]:
    holdings = []
    for party, ordinal in enumerate(("first", "second")):
        try:
            own = ReadOptions(**for_one_of_both(vars(reading), sources, party))
            holdings.append(read(sources[party], settings, own, party, watcher, workers, only_plan))
        except InputError as error:
            if isinstance(sources[party], str | os.PathLike):
                raise
            # A file's errors name it, but two Python objects may both be "the mapping".
            raise InputError(f"in the {ordinal} input, {error}") from None
    first, second = (each.loaded for each in holdings)
    if first.unit and second.unit and first.unit != second.unit:
        raise InputError(
            f"{first.name} is in {first.unit} and {second.name} in {second.unit}; convert one, or "
            "take the signs off one if they mean the same"
        )
    return holdings

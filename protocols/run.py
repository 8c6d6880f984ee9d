"""One whole run: from each party's entries to the terms, by the planned method."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from protocols.methods.counts import counts_method
from protocols.methods.exact import exact_method
from protocols.methods.sketch import sketch_method
from protocols.planning.plan import Plan
from protocols.steps.error_estimate import estimate_error
from protocols.steps.key_hash import hash_keys
from protocols.steps.terms import OpenTerm
from protocols.steps.text_keys import name_terms
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.vectors import OwnVector, position_blocks

_METHODS = {"sketch": sketch_method, "counts": counts_method, "exact": exact_method}


@dataclass(frozen=True)
class Entries:
    """One party's int64 values, under distinct text keys or at distinct positions.

    With neither, the values are the whole vector.
    """

    values: np.ndarray
    keys: pa.Array | None = None
    positions: np.ndarray | None = None


@dataclass(frozen=True)
class Answer:
    """Keys or positions with their values, largest first. What this party may not learn is None."""

    terms: list[tuple[str | int, int | None]] | None
    error: float | None


@dataclass(frozen=True)
class Outcome:
    terms: list[OpenTerm]
    error: float | None


def run_plan(mpc: PartyRuntime, plan: Plan, entries: Sequence[Entries]) -> Answer:
    """`entries` has an item for each party that the runtime holds."""
    own = [_vector(plan, p, each, mpc.seed) for p, each in zip(mpc.held, entries, strict=True)]
    outcome = mpc.run(find_terms(mpc, plan, own))
    indices = [term.index for term in outcome.terms]
    keys: Sequence[str | int] = indices
    if plan.parameters.length is None:
        texts = [_texts(e.keys, v.positions_of(indices)) for e, v in zip(entries, own, strict=True)]
        keys = name_terms(mpc, indices, plan.index_bits, texts)
    return Answer([(k, t.value) for k, t in zip(keys, outcome.terms, strict=True)], outcome.error)


async def find_terms(mpc: PartyRuntime, plan: Plan, own: Sequence[OwnVector]) -> Outcome:
    """A party whose bound on its entries equals the vector's length must list every position."""
    secint = mpc.SecInt(plan.secure_bits)
    terms = await _METHODS[plan.parameters.method](mpc, secint, plan, own)
    if plan.error_estimator is None:
        return Outcome(terms, None)
    mpc.begin_step("error estimate")
    return Outcome(terms, await estimate_error(mpc, secint, plan, plan.error_estimator, own, terms))


def _vector(plan: Plan, party: int, entries: Entries, seed: bytes) -> OwnVector:
    positions, values, bound = entries.positions, entries.values, plan.parameters.entries[party]
    if entries.keys is not None:
        return OwnVector(hash_keys(entries.keys, plan.index_bits, seed), values)
    if bound == plan.parameters.length:
        if positions is not None:
            values = OwnVector(position_blocks(positions), values).dense(bound)
        positions = np.arange(bound)
    elif positions is None:
        positions = np.flatnonzero(values)
        values = values[positions]
    return OwnVector(position_blocks(positions), values)


def _texts(keys: pa.Array, positions: np.ndarray) -> list[bytes | None]:
    return [None if at < 0 else keys[at].as_py().encode() for at in positions]

"""A secret estimate of a residual's energy, after Indyk and Woodruff (TCC 2006).

With a sketch that both parties know, the estimate would depend on the residual itself and not just
on its norm. So the row of the fold that gives it is secret, and a secret smooth factor covers most
of what is left. Nothing is opened.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from protocols.planning.estimator_shape import FACTOR_BITS, EstimatorShape
from protocols.steps.estimator_rows import Fold
from protocols.twoparty.bridge import SecureArray
from protocols.twoparty.gates.circuits import addition_cost
from protocols.twoparty.gates.products import dot_cost
from protocols.twoparty.gates.work import Work, gate, message
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.symmetric import derive_key
from protocols.twoparty.vectors import OwnShards, OwnVector


def estimated_energy(
    mpc: PartyRuntime, secint: Any, shape: EstimatorShape, own: Sequence[OwnShards]
) -> SecureArray:
    """The energy of a + b times the shape's scale, to within the planned ratio.

    It is the row's energy times a fresh secret factor, which has a triangular distribution.
    """
    rows = partial(_rows, shape, derive_key(mpc.seed, "error estimate"))
    matrices = [vector.shards.each(rows).total("folding", np.add) for vector in own]
    row = mpc.secret_row(secint, matrices, shape.row_bits, shape.retrieval)
    energy = mpc.np_vecdot(row, row)
    uniform = mpc.np_from_bits(mpc.np_random_bits(secint, 2 * FACTOR_BITS).reshape(2, -1))
    spread = mpc.np_sum(uniform * energy, keepdims=True)
    return energy * shape.least_factor + spread * shape.factor_step


def estimate_cost(shape: EstimatorShape, field_bits: int) -> Work:
    bits = shape.row_bits
    work = message(2 * shape.retrieval.traffic, shape.retrieval.rounds)
    work += addition_cost(shape.length, bits) + dot_cost(shape.length, bits, bits, field_bits, 2)
    return work + gate(2 * FACTOR_BITS, field_bits)


def _rows(shape: EstimatorShape, seed: bytes, vector: OwnVector) -> np.ndarray:
    return Fold(shape, seed).apply(vector)

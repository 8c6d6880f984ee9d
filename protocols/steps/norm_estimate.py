"""A secret estimate of a residual's energy, after Indyk and Woodruff (TCC 2006).

With a sketch that both parties know, the estimate would depend on the residual itself and not just
on its norm. So the row of the fold that gives it is secret, and a secret smooth factor covers most
of what is left. Nothing is opened.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from protocols.planning.estimator_shape import FACTOR_BITS, EstimatorShape
from protocols.steps.fold import Fold, Footprint
from protocols.twoparty.bridge import SecureArray
from protocols.twoparty.gates.circuits import addition_cost
from protocols.twoparty.gates.products import dot_cost
from protocols.twoparty.gates.work import Work, gate, message
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.vectors import OwnVector


class EstimatedEnergy:
    """The energy of a + b, from which opened terms can be removed, to within the planned ratio."""

    def __init__(
        self,
        mpc: PartyRuntime,
        secint: Any,
        shape: EstimatorShape,
        own: Sequence[OwnVector],
        seed: bytes,
    ) -> None:
        self._mpc, self._secint, self._shape = mpc, secint, shape
        self.scale = shape.scale
        self._fold = Fold(shape, seed)
        matrices = [self._fold.apply(vector) for vector in own]
        self._row, self._row_number = mpc.secret_row(
            secint, matrices, shape.row_bits, shape.retrieval
        )
        self._energy = mpc.np_vecdot(self._row, self._row)
        self._removed: list[tuple[Footprint, SecureArray]] = []

    def estimate(self) -> SecureArray:
        """The row's energy times a fresh secret factor, which has a triangular distribution."""
        mpc, shape = self._mpc, self._shape
        uniform = mpc.np_from_bits(mpc.np_random_bits(self._secint, 2 * FACTOR_BITS).reshape(2, -1))
        spread = mpc.np_sum(uniform * self._energy, keepdims=True)
        return self._energy * shape.least_factor + spread * shape.factor_step

    def remove(self, index: int, value: int) -> None:
        """Take out a public term, which is in the row as a public pattern times one secret sign."""
        footprint = self._fold.footprint(index)
        amount = self._sign_of(footprint.row) * value
        overlap = self._mpc.np_vecdot(self._row[footprint.columns], footprint.signs)
        for earlier, earlier_amount in self._removed:
            shared = earlier.columns == footprint.columns
            if common := int(earlier.signs[shared] @ footprint.signs[shared]):
                overlap = overlap - earlier_amount * common
        self._energy = self._energy - overlap * amount * 2 + value**2 * self._shape.copies
        self._removed.append((footprint, amount))

    def _sign_of(self, row: int) -> SecureArray:
        """The Hadamard matrix's entry for that row and the secret one, which is 1 or −1."""
        digits = row >> np.arange(len(self._row_number)) & 1
        both = self._mpc.np_where(self._row_number, digits, 0)
        even = both[:1] == 0
        for digit in range(1, len(both)):
            even = even == (both[digit : digit + 1] == 0)
        return even * 2 - 1


def row_cost(shape: EstimatorShape, field_bits: int) -> Work:
    """Of drawing the row and finding its energy."""
    bits = shape.row_bits
    work = message(2 * shape.retrieval.traffic, shape.retrieval.rounds)
    return (
        work + addition_cost(shape.length, bits) + dot_cost(shape.length, bits, bits, field_bits, 2)
    )


def estimate_cost(field_bits: int) -> Work:
    return gate(2 * FACTOR_BITS, field_bits)


def removal_cost(shape: EstimatorShape, field_bits: int) -> Work:
    overlap_bits = shape.row_bits + shape.copies.bit_length()
    work = gate(1) + gate(1, field_bits) + addition_cost(1, overlap_bits)
    return work + gate(overlap_bits, field_bits) + gate(field_bits, field_bits)

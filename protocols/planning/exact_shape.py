"""The sizes of the two steps that read every entry: the true top B, and the exact energy."""

import itertools
import math
from dataclasses import dataclass

from protocols.oblivious.groups import Groups, shape_groups
from protocols.oblivious.join import JoinShape, shape_join
from protocols.planning.parameters import Parameters
from protocols.planning.widths import Widths
from protocols.twoparty.gates.products import dot_bytes
from protocols.twoparty.gates.work import whole_bytes

POSITIONS_AT_ONCE = 1 << 20
# Joining an entry costs about as much as this many positions of a vector, in each step.
_JOIN_TO_SELECT, _JOIN_TO_MULTIPLY = 4, 2


@dataclass(frozen=True)
class ExactShape:
    """Without a join, the list is the whole vector. Within groups, text keys have a `short_tag`."""

    join: JoinShape | None
    groups: Groups
    short_tag: int
    failure: float


@dataclass(frozen=True)
class EnergyShape:
    """The inner product runs over a join's bins, or without one over the whole vector."""

    join: JoinShape | None
    batches: tuple[int, ...]

    @property
    def length(self) -> int:
        return sum(self.batches)


def shape_exact(parameters: Parameters, widths: Widths, failure: float) -> ExactShape:
    """Half of `failure` is for the join, and half for too many keys that tie on the short tag."""
    top, length, keys = parameters.top, parameters.length, sum(parameters.entries)
    if length is not None and (widths.guard or length <= _JOIN_TO_SELECT * keys):
        groups = shape_groups(_position_batches(length), widths.sum, widths.sum, top)
        return ExactShape(None, groups, 0, 0.0)

    join = shape_join(parameters.entries, whole_bytes(widths.sum), top, failure / 2)
    short_tag = keys.bit_length() - 1 if widths.tag else 0
    spare = _spare_groups(keys / 2**short_tag, top, failure / 2) if short_tag else 0
    size_bits = widths.size + 1  # in two parts
    first, second = (tuple(n * each.bins for n in join.batches) for each in join.bins.listings)
    groups = shape_groups(
        batches=first,
        key_bits=size_bits + (short_tag or widths.index),
        row_bits=1 + widths.index + short_tag + size_bits,
        kept=top + spare,
        ranked=second,
        known_bits=size_bits,
    )
    return ExactShape(join, groups, short_tag, failure)


def shape_energy(parameters: Parameters, widths: Widths, failure: float) -> EnergyShape:
    length = parameters.length
    if length is not None and length <= _JOIN_TO_MULTIPLY * max(parameters.entries):
        return EnergyShape(None, _position_batches(length))
    join = shape_join(parameters.entries, dot_bytes(widths.value), 0, failure)
    return EnergyShape(join, join.batch_bins)


def _position_batches(length: int) -> tuple[int, ...]:
    full, rest = divmod(length, POSITIONS_AT_ONCE)
    return (POSITIONS_AT_ONCE,) * full + (rest,) * (rest > 0)


def _spare_groups(mean: float, top: int, failure: float) -> int:
    """s, such that at most s keys have the B-th's size and short tag, at `mean` keys a tag."""
    return next(s for s in itertools.count(2) if top * mean**s / math.factorial(s) <= failure)

"""The sizes of the two steps that read every entry: the true top B, and the exact energy."""

import itertools
import math
from dataclasses import dataclass

from protocols.oblivious.groups import Column, Groups, ListShape, shape_groups
from protocols.oblivious.join import JoinShape, shape_join
from protocols.planning.parameters import Parameters
from protocols.planning.widths import Widths
from protocols.twoparty.gates.products import dot_bytes
from protocols.twoparty.gates.work import whole_bytes

POSITIONS_AT_ONCE = 1 << 20
# Joining an entry costs about as much as this many positions of a vector, in each step.
_JOIN_TO_SELECT, _JOIN_TO_MULTIPLY = 4, 2
_SMALL_SHARE = 1 / 32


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
    """The join gets all of `failure` but small shares for PIR and for ties on the short tag.

    The lists' columns are those that `steps/finalists.py` keeps.
    """
    top, length, keys = parameters.top, parameters.length, sum(parameters.entries)
    small = failure * _SMALL_SHARE
    if length is not None and (widths.guard or length <= _JOIN_TO_SELECT * keys):
        sums = ListShape(_position_batches(length), (Column(widths.sum),), widths.sum)
        groups = shape_groups([sums], widths.size, top, small, parameters.pir)
        return ExactShape(None, groups, 0, sum(each.failure for each in groups.lookups))

    join = shape_join(parameters.entries, whole_bytes(widths.sum), top, failure - 2 * small)
    short_tag = max(keys.bit_length() - 2, 2) if widths.tag else 0
    spare = _spare_groups(keys / 2**short_tag, top, small) if short_tag else 0
    ties, size = short_tag or widths.index, widths.size
    first, second = (each.lister for each in join.bins.listings)
    batches = [tuple(n * each.bins for n in join.batches) for each in join.bins.listings]
    # The bit that completes a sum's size stands for its tag's top one.
    low_tags, tags = ([Column(short_tag - 1)], [Column(short_tag)]) if short_tag else ([], [])
    with_sums = Column(widths.index, first), Column(1), Column(size), Column(1), *low_tags
    alone = Column(widths.index, second), Column(1, second), Column(size, second), Column(1), *tags
    lists = [
        ListShape(batches[0], with_sums, ties + size + (not short_tag)),
        ListShape(batches[1], alone, ties + 1, carried_bits=size),
    ]
    groups = shape_groups(lists, ties + size, top + spare, small, parameters.pir)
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
    chances = (((top + mean) * mean**s / math.factorial(s + 1), s) for s in itertools.count(2))
    return next(s for chance, s in chances if chance <= failure)

"""How many binary digits a run's indices, values and tags have."""

import math
from dataclasses import dataclass

from protocols.planning.parameters import Parameters

_MOST_DUMMIES = 1 << 27


@dataclass(frozen=True)
class Widths:
    """Real indices are below the `universe`. With dummies, which follow it, they have `query` bits.

    `value` and `sum` are the signed widths of an entry of a or b and of a + b. A `size` is the
    magnitude of a sum without its `guard` bits. Text keys have a secret `tag` to break ties.
    """

    universe: int
    tag: int
    value: int
    sum: int
    guard: int
    energy: int

    @property
    def index(self) -> int:
        return max((self.universe - 1).bit_length(), 1)

    @property
    def query(self) -> int:
        return (self.universe + _MOST_DUMMIES).bit_length()

    @property
    def magnitude(self) -> int:
        return self.sum - 1

    @property
    def size(self) -> int:
        return self.magnitude - self.guard


def plan_widths(parameters: Parameters, failure: float) -> Widths:
    """Two text keys share an index, or a top term its tag, each with at most that probability."""
    universe, tag, keys = parameters.length, 0, sum(parameters.entries)
    if universe is None:
        universe = 1 << math.ceil(math.log2(math.comb(keys, 2) / failure))
        tag = math.ceil(math.log2(parameters.top * keys / failure))
    most, guard = parameters.max_value, parameters.guard_bits
    with_rounding = (2 * most + (1 << guard)).bit_length() + 1
    energy = 2 * max(parameters.norm.bit_length(), with_rounding)
    return Widths(universe, tag, most.bit_length() + 1, with_rounding, guard, energy)

"""Batcher's comparator networks, as public schedules for any number of wires.

A layer is two arrays of wires. Each comparator puts the larger of its pair on the first wire.
"""

import functools
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Layer:
    first: np.ndarray
    second: np.ndarray


@functools.lru_cache(maxsize=16)
def sorting_network(wires: int) -> list[Layer]:
    """Merge exchange, which sorts anything into descending order."""
    layers = []
    every = np.arange(wires, dtype=np.int32)
    strides = [1 << power for power in reversed(range((wires - 1).bit_length()))]
    for stride in strides:
        passes = [(stride, 0)] + [(wide - stride, stride) for wide in strides if wide > stride]
        for distance, phase in passes:
            first = every[: wires - distance]
            first = first[first & stride == phase]
            layers.append(Layer(first, first + distance))
    return [layer for layer in layers if len(layer.first)]


@functools.lru_cache(maxsize=16)
def valley_network(wires: int) -> list[Layer]:
    """The bitonic merger, which sorts a sequence that falls and then rises.

    Imagined infinities in front fill it to a power of two, and their comparators are left out.
    """
    depth = (wires - 1).bit_length()
    every = np.arange(wires, dtype=np.int32)
    padded = every + (1 << depth) - wires
    firsts = ((every[padded >> power & 1 == 0], 1 << power) for power in reversed(range(depth)))
    return [Layer(first, first + distance) for first, distance in firsts]


def group_size(records: int, count: int) -> int:
    """How many records to stand behind one leader, when selecting `count` of them."""
    return max(int((records / count) ** 0.5), 1)

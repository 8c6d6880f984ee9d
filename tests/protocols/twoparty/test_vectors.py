import numpy as np
import pytest

from protocols.twoparty.vectors import find, index_blocks

# Blocks that end in zero bytes, or that differ in one word alone.
INDICES = [0, 1, 256, 2**20, 2**64, 2**64 + 1, 2**100, 2**120 - 1]


@pytest.mark.parametrize("held", range(len(INDICES) + 1))
def test_find_gives_the_place_of_each_index_that_is_held(held):
    own = np.random.default_rng(held).permutation(np.array(INDICES, object))[:held].tolist()
    expected = [own.index(index) if index in own else -1 for index in INDICES]
    assert find(index_blocks(INDICES), index_blocks(own)).tolist() == expected
    assert find(index_blocks([]), index_blocks(own)).tolist() == []

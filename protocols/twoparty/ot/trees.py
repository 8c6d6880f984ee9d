"""Correlated trees: Guo et al., "Half-Tree", EUROCRYPT 2023.

The sender knows every leaf. The receiver knows the same leaves, but for one in each tree, which is
off by Δ, and the sender does not know which. A node x has the children H(x) and x ⊕ H(x), so every
level sums to Δ. The paper's H(x) = π(σx) ⊕ σx, with σ(a, b) = (a ⊕ b, a), is circular correlation
robust. We store σ of every node, which is the same tree in another basis, with H(x) = σ(π(x) ⊕ x).

Trees grow in groups, as nodes indexed [node, tree]. A left child takes its parent's place.
"""

import numpy as np

from protocols.twoparty.kernels import kernel
from protocols.twoparty.symmetric import IdealPermutation, unchain

GROUP = 40  # few enough trees to stay in cache; the compiled loop takes them in fours

_NONE_HIDDEN = np.empty(0, np.int64)


class Trees:
    def __init__(self, key: bytes, delta: np.ndarray) -> None:
        self._cipher, self._delta = IdealPermutation(key), delta

    def grow(self, nodes: np.ndarray, roots: np.ndarray, hints: np.ndarray) -> None:
        """Fill in the sender's leaves. Each level's sum of left nodes is added into `hints`.

        They are indexed [level, tree], and come in as this party's blocks of fresh correlated OTs.
        The `roots` are secret and uniform.
        """
        nodes[0] = roots
        nodes[1] = nodes[0] ^ self._delta
        hints[0] ^= nodes[0]
        self._descend(nodes, hints, _NONE_HIDDEN)

    def regrow(self, nodes: np.ndarray, hints: np.ndarray, blocks: np.ndarray) -> None:
        """Fill in the receiver's leaves, from the peer's hints and its own blocks of those OTs.

        Together they give each level's sum over the side that the OT chose. The hidden path takes
        the other side. Its node is kept off by Δ, so that one correction mends both its children.
        """
        sums = hints ^ blocks
        turns = 1 - (blocks[..., 0] & 1).astype(np.int64)
        nodes[:2] = sums[0]
        self._descend(nodes, sums, (1 << np.arange(len(turns), dtype=np.int64)) @ turns)

    def _descend(self, nodes: np.ndarray, sums: np.ndarray, hidden: np.ndarray) -> None:
        for level in range(1, len(sums)):
            _split_level(nodes, self._cipher.chained(nodes[: 1 << level]), sums[level], hidden)


@kernel
def _split_level(
    nodes: np.ndarray, chained: np.ndarray, sums: np.ndarray, hidden: np.ndarray
) -> None:
    """Replace a level by the next, add its left nodes into `sums`, and mend any hidden paths.

    The lowest bit of a leaf becomes 1 where it is hidden, and 0 elsewhere.
    """
    count = len(chained)
    left, right = nodes[:count], nodes[count : 2 * count]
    mixed = left ^ unchain(chained, left)
    right[:] = left
    np.bitwise_xor(mixed[..., 0], mixed[..., 1], out=left[..., 0])
    left[..., 1] = mixed[..., 0]
    right ^= left
    sums ^= np.bitwise_xor.reduce(left, axis=0)
    trees = np.arange(len(hidden))
    for side in (left, right):
        side[hidden & (count - 1), trees] ^= sums[trees]
    if 2 * count == len(nodes):
        nodes[..., 0] &= ~np.uint64(1)
        nodes[hidden, trees, 0] |= np.uint64(1)

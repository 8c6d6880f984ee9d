"""Silent OT: Ferret (Yang, Weng, Lan, Zhang and Wang, CCS 2020), for semi-honest parties.

One iteration stretches a few correlated OTs into many. Trees give the receiver a sparse secret
noise vector, one position a tree, and a public sparse code spreads the old transfers over it, so
that the choice bits are an LPN sample. The trees are the correlated ones of Guo et al.,
"Half-Tree", EUROCRYPT 2023. Both directions run in step, so one memory access serves the two.
"""

from dataclasses import dataclass

import numpy as np

from protocols.twoparty.channel import Channel
from protocols.twoparty.ot.iknp import RECEIVED, SENT, correlated_transfers
from protocols.twoparty.symmetric import WORD, Permutation, Stream, derive_key


@dataclass(frozen=True)
class LpnSet:
    """n outputs from a secret of k bits, with regular noise: one error in each of t trees."""

    n: int
    k: int
    t: int
    depth: int

    @property
    def seed_transfers(self) -> int:
        return self.k + self.t * self.depth


# emp-ot's ferret_b9 and ferret_b10, unchanged (docs/lpn-security.md at commit 0cfe228). Raising t
# would weaken them. Its larger sets send less, but outgrow the cache and take twice the time.
BOOTSTRAP_SET = LpnSet(n=1_228_800, k=65_536, t=2400, depth=9)
MAIN_SET = LpnSet(n=2_867_200, k=131_072, t=2800, depth=10)
CODE_WEIGHT = 10

SMALLEST_BATCH = 1 << 16
LARGEST_BATCH = 1 << 21
_TREE_GROUP_LEAVES = 1 << 16  # these two keep the working set in cache
_CODE_CHUNK = 1 << 12


class Ferret:
    """An endless supply of correlated OTs in both directions. Nothing is opened.

    The public `seed` gives the code and the fixed AES key, so that no two runs share them.
    """

    def __init__(self, channel: Channel, seed: bytes) -> None:
        self._channel = channel
        self._secret = Stream()
        self.delta = self._secret.array((2,), WORD)
        self.delta[0] |= 1
        self._code = Stream(derive_key(seed, "LPN code"))
        self._tree_cipher = Permutation(derive_key(seed, "tree hash"))
        self._produced = 0
        self._batch = np.empty((LARGEST_BATCH, 2, 2), WORD)
        self._leaves = np.empty(2 * _TREE_GROUP_LEAVES, WORD)
        self._mixed = np.empty(_TREE_GROUP_LEAVES, WORD)
        self._hashed = np.empty(_TREE_GROUP_LEAVES + 2, WORD)
        seeds = correlated_transfers(channel, self.delta, BOOTSTRAP_SET.seed_transfers)
        self._begin(BOOTSTRAP_SET, seeds)

    def next_batch(self, wanted: int) -> np.ndarray:
        """Fresh transfers, indexed [transfer, SENT or RECEIVED] and valid until the next call.

        Batches grow with use, so that a small job stays small and a large one takes few rounds.
        """
        if len(self._tree_seeds) == self._reserved_trees:
            self._begin(MAIN_SET, self._extend(self._reserved_trees).copy())
        size = min(max(wanted, self._produced, SMALLEST_BATCH), LARGEST_BATCH)
        trees = min(size >> self._set.depth, len(self._tree_seeds) - self._reserved_trees)
        batch = self._extend(trees)
        self._produced += len(batch)
        return batch

    def _begin(self, lpn: LpnSet, seeds: np.ndarray) -> None:
        self._set = lpn
        self._lpn_secret = seeds[: lpn.k]
        self._tree_seeds = seeds[lpn.k : lpn.seed_transfers].reshape(lpn.t, lpn.depth, 2, 2)
        # The last trees of an iteration seed the next one, and are never handed out.
        self._reserved_trees = -(-MAIN_SET.seed_transfers >> lpn.depth)

    def _extend(self, trees: int) -> np.ndarray:
        depth = self._set.depth
        seeds, self._tree_seeds = self._tree_seeds[:trees], self._tree_seeds[trees:]
        batch = self._batch[: trees << depth]
        # A complex number is just a 16-byte unit that NumPy copies quickly.
        units = batch.view(np.complex128)[..., 0]
        step = _TREE_GROUP_LEAVES >> depth
        groups = [
            (slice(at, at + step), slice(at << depth, (at + step) << depth))
            for at in range(0, trees, step)
        ]

        hints = seeds[:, :, SENT].copy()
        for group, outputs in groups:
            units[outputs, SENT] = self._grow(hints[group]).view(np.complex128).ravel()
        reply = self._channel.exchange(hints, hints.nbytes)
        sums = np.frombuffer(reply, WORD).reshape(hints.shape) ^ seeds[:, :, RECEIVED]
        sides = (seeds[:, :, RECEIVED, 0] & 1).astype(np.intp)
        for group, outputs in groups:
            leaves = self._regrow(sums[group], sides[group])
            units[outputs, RECEIVED] = leaves.view(np.complex128).ravel()

        self._encode(batch)
        return batch

    def _grow(self, hints: np.ndarray) -> np.ndarray:
        """The sender's leaves. Adds each level's sum of left nodes into its one-time `hints`."""
        trees, depth, _ = hints.shape
        nodes = self._leaves[: 2 * trees << depth].reshape(-1, trees, 2)
        nodes[0] = self._secret.array((trees, 2), WORD)
        nodes[1] = nodes[0] ^ self.delta
        hints[:, 0] ^= nodes[0]
        for level in range(1, depth):
            hints[:, level] ^= self._split(nodes, 1 << level)
        nodes[..., 0] &= ~np.uint64(1)
        return nodes

    def _regrow(self, sums: np.ndarray, sides: np.ndarray) -> np.ndarray:
        """The receiver's leaves: the sender's, but for one in each tree that is off by Δ.

        `sums` holds each level's sum over one side, and `sides` says which. The hidden path takes
        the other side. Its node is kept off by Δ, so that one correction mends both its children.
        """
        trees, depth, _ = sums.shape
        nodes = self._leaves[: 2 * trees << depth].reshape(-1, trees, 2)
        each = np.arange(trees)
        nodes[:2] = sums[:, 0]
        path = 1 - sides[:, 0]
        for level in range(1, depth):
            correction = sums[:, level] ^ self._split(nodes, 1 << level)
            nodes[path, each] ^= correction
            nodes[path + (1 << level), each] ^= correction
            path += (1 - sides[:, level]) << level
        nodes[..., 0] &= ~np.uint64(1)
        nodes[path, each, 0] |= np.uint64(1)
        return nodes

    def _split(self, nodes: np.ndarray, count: int) -> np.ndarray:
        """Replace each x by its children H(x) and x ⊕ H(x), and return the left ones' sum.

        H(x) = π(σx) ⊕ σx, with σ(a, b) = (a ⊕ b, a), is circular correlation robust.
        """
        left, right = nodes[:count], nodes[count : 2 * count]
        parents, mixed = left.reshape(-1), self._mixed[: left.size]
        np.bitwise_xor(parents[0::2], parents[1::2], out=mixed[0::2])
        mixed[1::2] = parents[0::2]
        mixed ^= self._tree_cipher(mixed, self._hashed)
        np.bitwise_xor(parents, mixed, out=right.reshape(-1))
        parents[:] = mixed
        return np.bitwise_xor.reduce(left, axis=0)

    def _encode(self, batch: np.ndarray) -> None:
        """Add to each output ten uniformly chosen entries of the LPN secret."""
        for start in range(0, len(batch), _CODE_CHUNK):
            outputs = batch[start : start + _CODE_CHUNK]
            picks = self._code.array((CODE_WEIGHT, len(outputs)), "<u4")
            picks &= self._set.k - 1
            for row in picks:
                outputs ^= self._lpn_secret.take(row, axis=0)

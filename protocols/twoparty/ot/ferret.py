"""Silent OT: Ferret (Yang, Weng, Lan, Zhang and Wang, CCS 2020), for semi-honest parties.

One iteration stretches a few correlated OTs into many. Trees give the receiver a sparse secret
noise vector, one position a tree, and a public sparse code spreads the old transfers over it, so
that the choice bits are an LPN sample. Both directions run in step, so one memory access serves
the two. A batch of trees takes one round. All else is put off until a transfer is asked for, and
is then done in pieces that stay in the cache.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from protocols.twoparty.channel import Channel
from protocols.twoparty.kernels import kernel
from protocols.twoparty.ot.iknp import RECEIVED, SENT, correlated_transfers
from protocols.twoparty.ot.trees import GROUP, Trees
from protocols.twoparty.symmetric import BLOCK_BYTES, WORD, ShortStream, Stream, aligned, derive_key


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
# would weaken them. Its larger sets send less, but outgrow a shared cache.
BOOTSTRAP_SET = LpnSet(n=1_228_800, k=65_536, t=2400, depth=9)
MAIN_SET = LpnSet(n=2_867_200, k=131_072, t=2800, depth=10)

# The trees of each batch in the first two iterations. Later iterations are one batch each.
_FIRST_BATCHES = ((BOOTSTRAP_SET, (400, 2000)), (MAIN_SET, (800, 2000)))
_PICK_BITS = 18
_CODE_WORDS = 3
_AT_ONCE = 1 << 13


@dataclass(frozen=True)
class Batch:
    """Trees whose hints travel in one message."""

    lpn: LpnSet
    trees: range

    @property
    def ends_iteration(self) -> bool:
        return self.trees.stop == self.lpn.t

    @property
    def transfers(self) -> int:
        """Those handed out. The last outputs of an iteration seed the next one instead."""
        return (len(self.trees) << self.lpn.depth) - self.ends_iteration * MAIN_SET.seed_transfers


def batches() -> Iterator[Batch]:
    """The fixed schedule: small at first for a small job, then one round an iteration."""
    for lpn, sizes in _FIRST_BATCHES:
        for number, size in enumerate(sizes):
            yield Batch(lpn, range(sum(sizes[:number]), sum(sizes[:number]) + size))
    while True:
        yield Batch(MAIN_SET, range(MAIN_SET.t))


class Ferret:
    """An endless supply of correlated OTs in both directions. Nothing is opened.

    The public `seed` gives the code and the fixed AES key, so that no two runs share them.
    """

    def __init__(self, channel: Channel, seed: bytes) -> None:
        self._channel = channel
        self.delta = Stream().array((2,), WORD)
        self.delta[0] |= 1
        self._code_keys = Stream(derive_key(seed, "LPN code"))
        self._trees = Trees(derive_key(seed, "tree hash"), self.delta)
        self._sent_room = aligned((MAIN_SET.n, 2))  # a small job touches little of it
        self._received_room = aligned((GROUP << MAIN_SET.depth, 2))
        self._sent = self._received = self._sent_room[:0]
        self._schedule = batches()
        self._seeds = correlated_transfers(channel, self.delta, BOOTSTRAP_SET.seed_transfers)
        self._next_batch()

    def fill(self, out: np.ndarray) -> None:
        """Write fresh transfers into `out`, indexed [transfer, SENT or RECEIVED]."""
        while len(out):
            if not self._left:
                if self._batch.ends_iteration:
                    self._seeds = aligned((MAIN_SET.seed_transfers, 2, 2))
                    self._produce(self._seeds)
                self._next_batch()
            size = min(len(out), self._left)
            self._produce(out[:size])
            self._left -= size
            out = out[size:]

    def _next_batch(self) -> None:
        """Grow this party's trees as sender, and swap hints."""
        self._batch = batch = next(self._schedule)
        self._code = ShortStream(self._code_keys.array((BLOCK_BYTES,)).tobytes())
        lpn, trees = batch.lpn, batch.trees
        self._left, self._lpn_secret = batch.transfers, self._seeds[: lpn.k]
        blocks = self._seeds[lpn.k :][trees.start * lpn.depth : trees.stop * lpn.depth]
        blocks = blocks.reshape(-1, lpn.depth, GROUP, 2, 2)

        hints = blocks[..., SENT, :].copy()
        self._sent = self._sent_room[: len(trees) << lpn.depth]
        groups = self._sent.reshape(len(hints), -1, GROUP, 2)
        for nodes, group_hints in zip(groups, hints, strict=True):
            self._trees.grow(nodes, group_hints)
        reply = np.frombuffer(self._channel.exchange(hints, hints.nbytes), WORD)
        self._to_regrow = zip(reply.reshape(hints.shape), blocks[..., RECEIVED, :], strict=True)

    def _produce(self, out: np.ndarray) -> None:
        while len(out):
            if not len(self._received):
                self._received = self._received_room[: GROUP << self._batch.lpn.depth]
                self._trees.regrow(self._received.reshape(-1, GROUP, 2), *next(self._to_regrow))
            size = min(len(out), len(self._received), _AT_ONCE)
            code = self._code.array((size, _CODE_WORDS), WORD)
            _encode(out[:size], self._sent[:size], self._received[:size], code, self._lpn_secret)
            out, self._sent, self._received = out[size:], self._sent[size:], self._received[size:]


@kernel
def _encode(
    out: np.ndarray, sent: np.ndarray, received: np.ndarray, code: np.ndarray, secret: np.ndarray
) -> None:
    """Each output is its leaves plus ten uniformly chosen entries of the LPN secret.

    Each word of code gives three picks, and six of its remaining bits towards the tenth.
    """
    units = out.view(np.complex128)  # just a 16-byte unit that NumPy copies quickly
    units[:, SENT], units[:, RECEIVED] = sent.view(np.complex128), received.view(np.complex128)
    words = np.ascontiguousarray(code.T).view(np.int64)
    spare = words >> 3 * _PICK_BITS & 63
    tenth = spare[0] << 12 | spare[1] << 6 | spare[2]
    for picks in (*words, *words >> _PICK_BITS, *words >> 2 * _PICK_BITS, tenth):
        out ^= secret.take(picks & (len(secret) - 1), axis=0)

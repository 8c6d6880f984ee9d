"""Silent OT: Ferret (Yang, Weng, Lan, Zhang and Wang, CCS 2020), for semi-honest parties.

One iteration stretches a few correlated OTs into many. Trees give the receiver a sparse secret
noise vector, one position a tree, and a public sparse code spreads the old transfers over it, so
that the choice bits are an LPN sample. Both directions run in step, so one memory access serves
the two.

The only messages are the senders' hints, and a sender needs nothing from its peer to make them. So
they go ahead with other traffic, and take no round of their own. Trees are grown once for that, and
again when their transfers are asked for, in pieces that stay in the cache.
"""

import itertools
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from protocols.twoparty.kernels import kernel
from protocols.twoparty.lockstep import Lockstep
from protocols.twoparty.ot.iknp import RECEIVED, SENT, correlated_transfers
from protocols.twoparty.ot.trees import GROUP, Trees
from protocols.twoparty.symmetric import (
    BLOCK_BYTES,
    WORD,
    IdealPermutation,
    Stream,
    aligned,
    derive_key,
    fresh_key,
)


@dataclass(frozen=True)
class LpnSet:
    """n outputs from a secret of k bits, with regular noise: one error in each of t trees.

    An iteration may run two `copies` with one code, and secrets and trees of their own. Their
    entries lie side by side, and so do their trees and outputs, so one memory access serves both.
    """

    n: int
    k: int
    t: int
    depth: int
    copies: int = 1

    @property
    def seed_transfers(self) -> int:
        return self.copies * (self.k + self.t * self.depth)

    @property
    def groups(self) -> int:
        return self.copies * self.t // GROUP

    @property
    def group_transfers(self) -> int:
        return GROUP << self.depth

    @property
    def group_hint_bytes(self) -> int:
        return GROUP * self.depth * BLOCK_BYTES

    def handed_groups(self, following: "LpnSet") -> int:
        """The outputs of the other groups seed the next iteration."""
        return self.groups - -(-following.seed_transfers // self.group_transfers)


# emp-ot's ferret_b9, b10 and b11, unchanged (docs/lpn-security.md at commit 0cfe228). Raising t
# would weaken them. Each set sends about half of what the one before does, and needs more cache.
BOOTSTRAP_SET = LpnSet(n=1_228_800, k=65_536, t=2400, depth=9)
MAIN_SET = LpnSet(n=2_867_200, k=131_072, t=2800, depth=10)
LARGE_SET = LpnSet(n=7_782_400, k=262_144, t=3800, depth=11, copies=2)
LARGE_FROM = 200_000_000  # expected transfers

# More than any round of a planned run takes, and at most 44 MB of hints.
MOST_AHEAD = 1 << 28
_HUGE_PAGE = 1 << 21
_PICK_BITS = 18
_CODE_WORDS = 3
_AT_ONCE = 1 << 13


def main_set(expected: int) -> LpnSet:
    return LARGE_SET if expected >= LARGE_FROM else MAIN_SET


class _Code:
    """Public pseudorandom words for each output: AES of counters, however they are asked for."""

    def __init__(self, key: bytes, copies: int) -> None:
        self._cipher, self._copies, self._used = IdealPermutation(key), copies, 0
        self._counters = np.arange(_AT_ONCE * _CODE_WORDS, dtype=WORD).reshape(-1, _CODE_WORDS)

    def rows(self, most: int) -> tuple[np.ndarray, int, int]:
        """Rows valid until the next call, how many outputs they have served, and how many now."""
        if not (skip := self._used % (whole := _AT_ONCE * self._copies)):
            self._counters += self._counters.size
            self._rows = self._cipher.chained(self._counters)
        self._used += (size := min(most, whole - skip))
        return self._rows, skip, size


@dataclass
class _Leaves:
    """What is left of a group's leaves, and the code and the LPN secret that make them outputs."""

    sent: np.ndarray
    received: np.ndarray
    code: _Code
    secret: np.ndarray

    def encode(self, out: np.ndarray) -> np.ndarray:
        """Fill as much of `out` as there are leaves for, and give the rest."""
        while wanted := min(len(out), len(self.sent)):
            code, skip, size = self.code.rows(wanted)
            _encode(out[:size], self.sent[:size], self.received[:size], code, skip, self.secret)
            out, self.sent, self.received = out[size:], self.sent[size:], self.received[size:]
        return out


class Ferret:
    """An endless supply of correlated OTs in both directions. Nothing is opened.

    The public `seed` gives the code and the fixed AES key, so that no two runs share them.
    `expected` is how many transfers the run is likely to take. Both parties must set the same.
    Its value at the first transfer settles the LPN set.
    """

    def __init__(self, line: Lockstep, seed: bytes) -> None:
        self._line, self.seed, self._roots = line, seed, fresh_key()
        self.delta = Stream().array((2,), WORD)
        self.delta[0] |= 1
        self._trees = Trees(derive_key(seed, "tree hash"), self.delta)
        self.expected = self.used = self._hinted = self._usable = 0
        self._peer_hints: deque[np.ndarray] = deque()
        seeds = correlated_transfers(line, self.delta, BOOTSTRAP_SET.seed_transfers)
        self._ahead, self._groups = self._grow(seeds, None), self._grow(seeds, self._peer_hints)
        self._leaves: _Leaves | None = None

    @cached_property
    def _main(self) -> LpnSet:
        return main_set(self.expected)

    def secure(self, count: int) -> None:
        """Wait, if need be, until that many more transfers can be had without waiting."""
        while True:
            needed = self.used + count
            if needed > self.expected:
                self.expected = needed + needed // 8
            self._send_hints(min(self.expected, needed + MOST_AHEAD))
            if needed <= self._usable:
                return
            self._line.exchange(b"", 0)

    def fill(self, out: np.ndarray) -> None:
        """Write secured transfers into `out`, indexed [transfer, SENT or RECEIVED]."""
        self.used += len(out)
        while len(out := self._leaves.encode(out) if self._leaves else out):
            _, self._leaves = next(self._groups)

    def _send_hints(self, until: int) -> None:
        while self._hinted < until:
            hints, leaves = next(self._ahead)
            self._hinted += len(leaves.sent)
            self._post(hints, self._hinted)

    def _post(self, hints: np.ndarray, usable: int) -> None:
        def deliver(reply: memoryview) -> None:
            self._peer_hints.append(np.frombuffer(reply, WORD).reshape(hints.shape).copy())
            self._usable = usable

        self._line.post(hints, hints.nbytes, deliver)

    def _grow(
        self, seeds: np.ndarray, peer_hints: deque[np.ndarray] | None
    ) -> Iterator[tuple[np.ndarray, _Leaves]]:
        """This party's hints and the leaves, group by group, each valid until the next.

        Without the peer's hints, only what this party has as sender means anything.
        """
        room = aligned((2, self._main.group_transfers, 2))
        for iteration in itertools.count():
            lpn = self._main if iteration else BOOTSTRAP_SET
            sent, received = room[:, : lpn.group_transfers]
            later_seeds = unfilled = aligned((self._main.seed_transfers, 2, 2), _HUGE_PAGE)
            coins = Stream(derive_key(self._roots, str(iteration)))
            keys = (derive_key(self.seed, f"LPN code {iteration} {part}") for part in (0, 1))
            handed, kept = (_Code(key, lpn.copies) for key in keys)
            secret, for_trees = np.split(seeds, [lpn.k * lpn.copies])
            for group, blocks in enumerate(for_trees.reshape(-1, lpn.depth, GROUP, 2, 2)):
                roots, hints = coins.array((GROUP, 2), WORD), blocks[..., SENT, :].copy()
                self._trees.grow(sent.reshape(-1, GROUP, 2), roots, hints)
                if peer_hints is not None:
                    nodes = received.reshape(-1, GROUP, 2)
                    self._trees.regrow(nodes, peer_hints.popleft(), blocks[..., RECEIVED, :])
                leaves = _Leaves(sent, received, handed, secret.reshape(lpn.k, -1, 2, 2))
                if group >= lpn.handed_groups(self._main):
                    unfilled = replace(leaves, code=kept).encode(unfilled)
                    leaves.sent = sent[:0]
                yield hints, leaves
            seeds = later_seeds


def hint_bytes(count: int) -> int:
    """What one party sends for that many transfers."""
    first, later = BOOTSTRAP_SET, main_set(count)
    if (beyond := count - first.handed_groups(later) * first.group_transfers) <= 0:
        return -(-count // first.group_transfers) * first.group_hint_bytes
    iterations, last = divmod((beyond - 1) // later.group_transfers, later.handed_groups(later))
    groups = iterations * later.groups + last + 1
    return first.groups * first.group_hint_bytes + groups * later.group_hint_bytes


@kernel
def _encode(
    out: np.ndarray,
    sent: np.ndarray,
    received: np.ndarray,
    code: np.ndarray,
    skip: int,
    secret: np.ndarray,
) -> None:
    """Each output is its leaves plus ten uniformly chosen entries of the LPN secret.

    Each word of code gives three picks, and six of its remaining bits towards the tenth. The
    secret is indexed [entry, copy], and a row of code serves an output of each copy in turn.
    """
    units = out.view(np.complex128)  # just a 16-byte unit that NumPy copies quickly
    units[:, SENT], units[:, RECEIVED] = sent.view(np.complex128), received.view(np.complex128)
    rows, copy = np.divmod(np.arange(skip, skip + len(out)), copies := secret.shape[1])
    words = np.ascontiguousarray(code.take(rows, axis=0).T).view(np.int64)
    spare = words >> 3 * _PICK_BITS & 63
    tenth = spare[0] << 12 | spare[1] << 6 | spare[2]
    entries, mask = secret.reshape(-1, 2, 2), len(secret) - 1
    for picks in (*words, *words >> _PICK_BITS, *words >> 2 * _PICK_BITS, tenth):
        out ^= entries.take((picks & mask) * 2 + copy if copies > 1 else picks & mask, axis=0)

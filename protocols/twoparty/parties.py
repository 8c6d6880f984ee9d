"""The two runtimes that protocols run on: between two parties, or in one process for trials.

They differ only in how private data enters. Wherever a method takes `own`, that is a list with an
item for each party in `held`: one item between two parties, and both in a single process.
"""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from operator import methodcaller
from typing import Any, TypeVar

import numpy as np

from protocols.shards import Sharded
from protocols.twoparty.bridge import SecureArray, share_of
from protocols.twoparty.channel import Channel
from protocols.twoparty.gates import products, shared_aes
from protocols.twoparty.gates.forms import Bits, Words, as_words, pack_rows, planes_of, unpack_rows
from protocols.twoparty.gates.gmw import Gates, SharedGates
from protocols.twoparty.gates.rings import PrimeField
from protocols.twoparty.kernels import prepare
from protocols.twoparty.lockstep import Line
from protocols.twoparty.retrieval.layout import Retrieval
from protocols.twoparty.runtime import ArrayRuntime, wrap, wrap_digits
from protocols.twoparty.symmetric import Stream, as_blocks, derive_key, fresh_key
from protocols.twoparty.tables.bin_tables import (
    Binned,
    BinShape,
    Matches,
    match,
    match_in_the_clear,
)
from protocols.twoparty.tables.lookup import Lookup, look_up
from protocols.twoparty.tables.secret_row import draw_row
from protocols.twoparty.vectors import OwnTable

SEED_PART_BYTES = 32

T = TypeVar("T")


class PartyRuntime(ArrayRuntime, ABC):
    """An array runtime that also takes in the parties' private data. None of this is opened."""

    held: tuple[int, ...]

    def __init__(self, gates: Gates, seed: bytes) -> None:
        super().__init__(gates, seed)
        self.begin_step: Callable[[str], object] = lambda _name: None

    def of(self, party: int, own: Sequence[T]) -> T | None:
        """That party's item, if it is held here."""
        return own[self.held.index(party)] if party in self.held else None

    def expect(self, transfers: int) -> None:
        """Say how many more OTs are likely, so that making them takes no rounds of its own."""

    def input_sum(
        self, secint: Any, own: Sequence[np.ndarray], width: int | None = None
    ) -> SecureArray:
        """The sum of the parties' arrays, each of which already is a share of it.

        Arrays of int64 come with the signed `width` of their sum. Python integers need none.
        """
        total = sum(own[1:], own[0])
        if width is None:
            return self._from_additive(secint.array, total)
        return wrap(secint.array, Words(as_words(total), width))

    def input_digits(
        self, secint: Any, rows: np.ndarray | None, shape: tuple[int, int]
    ) -> SecureArray:
        """The low binary digits of one party's rows of any integer type. The other gives None."""
        if rows is None:
            return wrap_digits(secint.array, np.zeros(shape[::-1], np.uint8))
        octets = np.ascontiguousarray(rows if rows.ndim > 1 else rows[:, None]).view(np.uint8)
        return wrap_digits(secint.array, unpack_rows(octets, shape[1]))

    def own_dot(
        self, owner: int, own: np.ndarray | None, width: int, others: SecureArray
    ) -> SecureArray:
        """The inner product of one party's signed numbers of that width with secret words."""
        planes = np.zeros((width, len(others)), np.uint8) if own is None else planes_of(own, width)
        field = PrimeField(others.sectype.field.modulus)
        total = products.dot(self.gates, Bits(planes, True), share_of(others), field, owner)
        return self._from_additive(type(others), total)

    def own_shares(self, digits: SecureArray, group: int) -> np.ndarray:
        """The share of secret digits that is held here, as a row of bytes for each `group` rows.

        A row has the group's first digits, then its second, and so on. Zeros fill the last group.
        """
        planes, full = self._digit_planes(digits), len(digits) // group
        rows = np.zeros((-(-len(digits) // group), len(planes), group), np.uint8)
        rows[:full] = planes[:, : full * group].reshape(len(planes), full, group).swapaxes(0, 1)
        rows[full:, :, : len(digits) % group] = planes[:, full * group :]
        return np.packbits(rows.reshape(len(rows), -1), axis=1, bitorder="little")

    def expand(self, key: bytes, indices: SecureArray, count: int) -> SecureArray:
        """The digits of `Permutation.expand` under a public key, for rows of secret digits."""
        octets, of_first = pack_rows(self._digit_planes(indices)), slice(0 if self.pid else None)
        blocks, secret = shared_aes.counted(octets, count), range(octets.shape[1])
        rows = shared_aes.encrypt(self.gates, blocks, key, of_first, secret)
        return wrap_digits(type(indices), unpack_rows(rows.reshape(len(indices), -1), 128 * count))

    def look_up(
        self,
        own: Sequence[Sharded[OwnTable]],
        indices: Sequence[SecureArray],
        layouts: Sequence[Lookup],
    ) -> list[SecureArray]:
        """Each party's rows at its list of distinct secret indices, all as rows of digits."""
        found = self._look_up(own, [self._digit_planes(each) for each in indices], layouts)
        return [wrap_digits(type(indices[0]), planes) for planes in found]

    def match(
        self, secint: Any, own: Sequence[Binned], shape: BinShape, width: int
    ) -> list[tuple[SecureArray, SecureArray]]:
        """For each listing's bins: whether the holder has that key, and its value or zero."""
        return [
            (
                wrap(secint.array, Bits(matched[None])),
                wrap(secint.array, Words(values, width, 8 * listing.value_bytes)),
            )
            for (matched, values), listing in zip(
                self._match(own, shape), shape.listings, strict=True
            )
        ]

    @abstractmethod
    def _look_up(
        self,
        own: Sequence[Sharded[OwnTable]],
        indices: Sequence[np.ndarray],
        layouts: Sequence[Lookup],
    ) -> list[np.ndarray]: ...

    @abstractmethod
    def _match(self, own: Sequence[Binned], shape: BinShape) -> list[Matches]: ...

    @abstractmethod
    def secret_row(
        self, secint: Any, own: Sequence[np.ndarray], width: int, layout: Retrieval
    ) -> SecureArray:
        """A uniformly random row of the sum of the parties' matrices."""

    @abstractmethod
    def announce(self, own: Sequence[bytes]) -> list[bytes]:
        """Open one message of each party's, both of the same length, to the other."""


class TwoPartyRuntime(PartyRuntime):
    """One of two semi-honest parties. Creating it draws the joint seed and sets up OT.

    It also loads the compiled kernels, unless the caller sees to that.
    """

    gates: SharedGates

    def __init__(self, channel: Channel, load_kernels: bool = True) -> None:
        if load_kernels:
            prepare()
        self.held = (channel.party,)
        seed = derive_key(b"".join(_swap(channel, secrets.token_bytes(SEED_PART_BYTES))), "seed")
        super().__init__(SharedGates(channel, seed), seed)
        self._retrieval_seeds = Stream(derive_key(seed, "retrieval"))

    def _look_up(
        self,
        own: Sequence[Sharded[OwnTable]],
        indices: Sequence[np.ndarray],
        layouts: Sequence[Lookup],
    ) -> list[np.ndarray]:
        return look_up(self.gates, own[0], indices, layouts, self._retrieval_seed())

    def _match(self, own: Sequence[Binned], shape: BinShape) -> list[Matches]:
        return match(self.gates, own[0], shape)

    def secret_row(
        self, secint: Any, own: Sequence[np.ndarray], width: int, layout: Retrieval
    ) -> SecureArray:
        row = draw_row(self.gates, as_words(own[0]), layout, self._retrieval_seed())
        return wrap(secint.array, Words(row, width))

    def announce(self, own: Sequence[bytes]) -> list[bytes]:
        return _swap(self.gates.channel, own[0])

    def expect(self, transfers: int) -> None:
        self.gates.transfers.expected = self.gates.transfers.used + transfers

    def _retrieval_seed(self) -> bytes:
        return self._retrieval_seeds.array((16,)).tobytes()


def _swap(line: Line, own: bytes) -> list[bytes]:
    messages = [own, bytes(line.exchange(own, len(own)))]
    return messages[::-1] if line.party else messages


class LocalRuntime(PartyRuntime):
    """Both parties in one process, with every gate computed in the clear. Nothing is private.

    Fixing the public `seed` and the `coins` that would be secret makes a run repeatable.
    """

    held = (0, 1)

    def __init__(self, seed: bytes | None = None, coins: bytes | None = None) -> None:
        stream = Stream(derive_key(coins or fresh_key(), "coins"))
        super().__init__(Gates(stream), derive_key(seed or fresh_key(), "seed"))

    def _look_up(
        self,
        own: Sequence[Sharded[OwnTable]],
        indices: Sequence[np.ndarray],
        layouts: Sequence[Lookup],
    ) -> list[np.ndarray]:
        found = []
        for table, planes, layout in zip(own, indices, layouts, strict=True):
            blocks = as_blocks(pack_rows(planes))
            rows = table.each(methodcaller("rows_at", blocks)).total("looking up", np.bitwise_or)
            found.append(unpack_rows(rows, layout.table.row_bits))
        return found

    def _match(self, own: Sequence[Binned], shape: BinShape) -> list[Matches]:
        return match_in_the_clear(own, shape)

    def secret_row(
        self, secint: Any, own: Sequence[np.ndarray], width: int, layout: Retrieval
    ) -> SecureArray:
        digits = self.gates.coins.bits((len(own[0]).bit_length() - 1,))
        number = int(digits @ (1 << np.arange(len(digits))))
        return self.input_sum(secint, [matrix[number] for matrix in own], width)

    def announce(self, own: Sequence[bytes]) -> list[bytes]:
        return list(own)

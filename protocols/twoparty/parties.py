"""The two runtimes that protocols run on: between two parties, or in one process for trials.

They differ only in how private data enters. Wherever a method takes `own`, that is a list with an
item for each party in `held`: one item between two parties, and both in a single process.
"""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from protocols.twoparty.bridge import SecureArray
from protocols.twoparty.channel import Channel
from protocols.twoparty.gates.forms import Bits, Words, as_words, planes_of
from protocols.twoparty.gates.gmw import Gates, SharedGates
from protocols.twoparty.gates.rings import bytes_to_integers
from protocols.twoparty.retrieval.layout import Retrieval
from protocols.twoparty.runtime import ArrayRuntime, wrap
from protocols.twoparty.symmetric import Stream, derive_key, fresh_key
from protocols.twoparty.tables.lookup import Lookup, look_up
from protocols.twoparty.tables.secret_row import draw_row
from protocols.twoparty.vectors import OwnVector

SEED_PART_BYTES = 32


class PartyRuntime(ArrayRuntime, ABC):
    """An array runtime that also takes in the parties' private data. None of this is opened."""

    held: tuple[int, ...]

    def __init__(self, gates: Gates, seed: bytes) -> None:
        super().__init__(gates, seed)
        self.begin_step: Callable[[str], object] = lambda _name: None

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
        self, secint: Any, own: Sequence[np.ndarray], shapes: Sequence[tuple[int, ...]]
    ) -> list[SecureArray]:
        """Each party's array of binary digits. The other party's share of it is zero."""
        given = dict(zip(self.held, own, strict=True))
        return [
            wrap(secint.array, Bits(given.get(party, np.zeros(shape, np.uint8))[None]))
            for party, shape in enumerate(shapes)
        ]

    @abstractmethod
    def look_up(
        self, own: Sequence[OwnVector], indices: Sequence[SecureArray], layouts: Sequence[Lookup]
    ) -> list[SecureArray]:
        """Each party's values at its list of distinct secret indices, as rows of binary digits."""

    @abstractmethod
    def secret_row(
        self, secint: Any, own: Sequence[np.ndarray], width: int, layout: Retrieval
    ) -> tuple[SecureArray, SecureArray]:
        """A uniformly random row of the sum of the parties' matrices, and its number's digits."""

    @abstractmethod
    def announce(self, own: Sequence[bytes]) -> list[bytes]:
        """Open one message of each party's, both of the same length, to the other."""


class TwoPartyRuntime(PartyRuntime):
    """One of two semi-honest parties. Creating it draws the joint seed and sets up OT."""

    gates: SharedGates

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self.held = (channel.party,)
        seed = derive_key(b"".join(self.announce([secrets.token_bytes(SEED_PART_BYTES)])), "seed")
        super().__init__(SharedGates(channel, seed), seed)
        self._retrieval_seeds = Stream(derive_key(seed, "retrieval"))

    def look_up(
        self, own: Sequence[OwnVector], indices: Sequence[SecureArray], layouts: Sequence[Lookup]
    ) -> list[SecureArray]:
        digits = [self._bits(each).planes[0] for each in indices]
        values = look_up(self.gates, own[0], digits, layouts, self._retrieval_seed())
        return [wrap(type(indices[0]), Bits(planes, signed=True)) for planes in values]

    def secret_row(
        self, secint: Any, own: Sequence[np.ndarray], width: int, layout: Retrieval
    ) -> tuple[SecureArray, SecureArray]:
        row, number = draw_row(self.gates, as_words(own[0]), layout, self._retrieval_seed())
        return wrap(secint.array, Words(row, width)), wrap(secint.array, Bits(number[None]))

    def announce(self, own: Sequence[bytes]) -> list[bytes]:
        messages = [own[0], bytes(self._channel.exchange(own[0], len(own[0])))]
        return messages[::-1] if self._channel.party else messages

    def _retrieval_seed(self) -> bytes:
        return self._retrieval_seeds.array((16,)).tobytes()


class LocalRuntime(PartyRuntime):
    """Both parties in one process, with every gate computed in the clear. Nothing is private.

    Fixing the public `seed` and the `coins` that would be secret makes a run repeatable.
    """

    held = (0, 1)

    def __init__(self, seed: bytes | None = None, coins: bytes | None = None) -> None:
        stream = Stream(derive_key(coins or fresh_key(), "coins"))
        super().__init__(Gates(stream), derive_key(seed or fresh_key(), "seed"))

    def look_up(
        self, own: Sequence[OwnVector], indices: Sequence[SecureArray], layouts: Sequence[Lookup]
    ) -> list[SecureArray]:
        results = []
        for vector, digits, layout in zip(own, indices, layouts, strict=True):
            rows = np.packbits(self._bits(digits).planes[0], axis=1, bitorder="little")
            wanted = bytes_to_integers(rows).tolist()
            planes = planes_of(vector.values_at(wanted), layout.table.value_bits)
            results.append(wrap(type(digits), Bits(planes, signed=True)))
        return results

    def secret_row(
        self, secint: Any, own: Sequence[np.ndarray], width: int, layout: Retrieval
    ) -> tuple[SecureArray, SecureArray]:
        digits = self.gates.coins.bits((len(own[0]).bit_length() - 1,))
        number = int(digits @ (1 << np.arange(len(digits))))
        row = self.input_sum(secint, [matrix[number] for matrix in own], width)
        return row, wrap(secint.array, Bits(digits[None]))

    def announce(self, own: Sequence[bytes]) -> list[bytes]:
        return list(own)

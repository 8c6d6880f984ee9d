"""A table as PIR sees it, and the sizes of the two messages."""

import math
from dataclasses import dataclass

from protocols.twoparty.retrieval.parameters import Ring


@dataclass(frozen=True)
class Grid:
    """Rows of `columns` cells, each of `cell_records` consecutive records.

    A row's number has digits with the radices `inner` and then `outer`, lowest first. The rows that
    share their outer digits are a band.

    `copies` shuffled copies of a row lie side by side, each cell `width` slots wide, and fill
    `blocks` plaintexts. It takes `planes` such layers to hold all the bytes of a cell.
    """

    ring: Ring
    inner: tuple[int, ...]
    outer: tuple[int, ...]
    columns: int
    cell_records: int
    copies: int
    width: int
    blocks: int
    planes: int
    query_bits: int
    failure: float

    @property
    def radices(self) -> tuple[int, ...]:
        return self.inner + self.outer

    @property
    def rows(self) -> int:
        return math.prod(self.radices)

    @property
    def band_rows(self) -> int:
        return math.prod(self.inner)

    @property
    def row_records(self) -> int:
        return self.columns * self.cell_records

    @property
    def shard_records(self) -> int:
        """The holder's work can be cut at any multiple of this many records."""
        return self.row_records * (self.band_rows if self.outer else 1)

    @property
    def sent(self) -> list[tuple[int, int]]:
        """The digit and the value of each ciphertext that the query has for a block.

        A digit's ciphertexts add up to 1, so the last need not travel. The first digit is sent in
        full all the same: equal rows would otherwise give a sum without a mask, which SEAL refuses.
        """
        return [
            (digit, value)
            for digit, radix in enumerate(self.radices)
            for value in range(radix - (digit > 0))
        ]

    @property
    def query_bytes(self) -> int:
        each = self.ring.polynomial_bytes(self.query_bits)
        return self.ring.key_bytes + len(self.sent) * self.blocks * each

    @property
    def reply_bytes(self) -> int:
        return self.planes * self.blocks * self.ring.reply_bytes


def halves(digits: tuple[int, ...]) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Split digits as the tree of products does."""
    return digits[: len(digits) // 2], digits[len(digits) // 2 :]

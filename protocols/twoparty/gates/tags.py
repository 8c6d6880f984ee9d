"""Whether one party's guess equals the other's random tag, in shares. Nothing is opened.

A tag is the choice bits c of fresh OTs, so its holder sends nothing. The guess g differs from it in
Σ c + g − 2cg places, and one OT gives shares of each product. A count covers at most 31 bits, so a
product matters modulo 16, and the guesser sends four masked bits for it. A count is zero where one
party's share has the digits of the other's, negated.
"""

from dataclasses import dataclass

import numpy as np

from protocols.twoparty.gates import circuits
from protocols.twoparty.gates.gmw import SharedGates
from protocols.twoparty.gates.work import Work, message
from protocols.twoparty.ot.random_ot import CHOSEN, ONE, ZERO, RandomTransfers

_COUNT_DIGITS = 5


@dataclass(frozen=True)
class Tags:
    """`planes` has the tags at their holder, and at the guesser the masks for its guesses.

    `counts` has this party's share of each count so far, negated at the guesser.
    """

    is_holder: bool
    planes: np.ndarray
    counts: np.ndarray

    @staticmethod
    def empty(is_holder: bool, count: int, bits: int) -> "Tags":
        shapes = (bits, count), (len(_runs(bits)), count)
        return Tags(is_holder, *(np.empty(shape, np.uint8) for shape in shapes))

    def draw(self, transfers: RandomTransfers, blocks: np.ndarray, part: slice) -> None:
        """From correlated OTs, indexed [bit, tag], in the direction in which the holder chooses."""
        shape, blocks = blocks.shape[:2], blocks.reshape(-1, 2, 2)
        if self.is_holder:
            (pads,), planes = transfers.pads(blocks, [CHOSEN])
        else:
            (pads, one), _ = transfers.pads(blocks, [ZERO, ONE])
            planes = pads - one
        self.planes[:, part] = planes.reshape(shape)
        for count, run in zip(self.counts, _runs(shape[0]), strict=True):
            count[part] = 254 * pads.reshape(shape)[run].sum(axis=0, dtype=np.uint8)


def are_guessed(gates: SharedGates, tags: Tags, guesses: np.ndarray | None) -> np.ndarray:
    """Only the guesser has `guesses`, as bit planes. This uses the tags up."""
    planes, size = tags.planes, -(-tags.planes.size // 2)
    if guesses is None:
        masked = np.frombuffer(gates.channel.exchange(b"", size), np.uint8)
        terms = np.concatenate([masked, masked[: planes.size - size] >> 4]).reshape(planes.shape)
        terms *= 254
        terms += 1
        terms *= planes
    else:
        low, high = np.split(np.add(planes, guesses, out=planes).reshape(-1), [size])
        low &= 15
        low[: len(high)] |= high * np.uint8(16)
        gates.channel.exchange(low, 0)
        terms = np.negative(guesses, out=planes)
    for count, run in zip(tags.counts, _runs(len(planes)), strict=True):
        count += terms[run].sum(axis=0, dtype=np.uint8)
    digits = [tags.counts >> digit & 1 for digit in range(_COUNT_DIGITS)]
    return circuits.is_zero(gates, np.concatenate(digits))


def guessing_cost(count: int, bits: int) -> Work:
    """Without the tags' own OTs."""
    digits = _COUNT_DIGITS * len(_runs(bits))
    return message(count * bits / 2) + circuits.zero_test_cost(count, digits)


def _runs(bits: int) -> list[slice]:
    most = (1 << _COUNT_DIGITS) - 1
    return [slice(start, start + most) for start in range(0, bits, most)]

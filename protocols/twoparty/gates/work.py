"""What the runtime's gates and circuits cost, from sizes alone. It mirrors `circuits`."""

from dataclasses import dataclass

from protocols.twoparty.channel import HEADER
from protocols.twoparty.gates import circuits
from protocols.twoparty.gates.shared_aes import ROUNDS
from protocols.twoparty.ot import random_ot


@dataclass(frozen=True)
class Work:
    """Bytes in both directions together, rounds, and OTs in each direction."""

    traffic: float = 0
    rounds: int = 0
    transfers: int = 0

    def __add__(self, other: "Work") -> "Work":
        return Work(
            self.traffic + other.traffic,
            self.rounds + other.rounds,
            self.transfers + other.transfers,
        )

    def __mul__(self, times: int) -> "Work":
        return Work(self.traffic * times, self.rounds * times, self.transfers * times)


def message(traffic: float, rounds: int = 1) -> Work:
    return Work(traffic + 2 * HEADER.size * rounds, rounds)


def gate(count: int, width: int = 1) -> Work:
    """One secret bit times `width` secret bits, or times a number of that width."""
    payload = width if width < 8 else -(-width // 8) * 8
    return message(2 * count * (1 + payload) / 8) + Work(transfers=count)


def carry(count: int, width: int) -> Work:
    if count >= circuits.RIPPLE_COMPARISONS_FROM:
        return gate(count) * width
    return _halving(count, width + 1, payload=2)


def addition(count: int, width: int) -> Work:
    if count >= circuits.RIPPLE_ADDITIONS_FROM:
        return gate(count) * (width - 1)
    work, spans = Work(), width
    while spans > 1:
        work += gate(count * (spans // 2), 2) + gate(count * ((spans - 1) // 2)) * (spans > 2)
        spans //= 2
    return work


def zero_test(count: int, width: int) -> Work:
    return _halving(count, width, payload=1)


def aes(blocks: int) -> Work:
    s_boxes = 16 * blocks
    products = (
        gate(4 * s_boxes, 4) + gate(2 * s_boxes, 2) + gate(2 * s_boxes, 4) + gate(4 * s_boxes, 8)
    )
    return products * ROUNDS


def oblivious_transfers(count: int) -> Work:
    """Setting up, and then making `count` OTs in each direction."""
    return Work(*random_ot.cost(count))


def _halving(count: int, width: int, payload: int) -> Work:
    work = Work()
    while width > 1:
        work += gate(count * (width // 2), payload)
        width -= width // 2
    return work

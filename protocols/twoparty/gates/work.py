"""The unit in which costs are stated. Each circuit and step gives its own, beside its code."""

from dataclasses import dataclass

from protocols.twoparty.channel import HEADER
from protocols.twoparty.gates.gmw import WHOLE_BYTES_FROM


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

    def __or__(self, other: "Work") -> "Work":
        """Side by side, in shared rounds."""
        total, shared = self + other, min(self.rounds, other.rounds)
        traffic = total.traffic - message(0, shared).traffic
        return Work(traffic, total.rounds - shared, total.transfers)

    def __mul__(self, times: int) -> "Work":
        return Work(self.traffic * times, self.rounds * times, self.transfers * times)


def whole_bytes(bits: int) -> int:
    return -(-bits // 8)


def message(traffic: float, rounds: int = 1) -> Work:
    return Work(traffic + 2 * HEADER.size * rounds, rounds)


def gate(count: int, width: int = 1, directions: int = 2) -> Work:
    """One secret bit times `width` secret bits, or times a number of that width."""
    payload = width if width < WHOLE_BYTES_FROM else 8 * whole_bytes(width)
    return message(directions * count * (1 + payload) / 8) + Work(transfers=count)

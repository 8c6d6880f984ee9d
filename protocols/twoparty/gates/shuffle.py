"""Put XOR-shared rows in an order that neither party knows. Nothing is opened.

Each party permutes once, by setting the switches of a Beneš network, while the other draws a mask
for every wire (Mohassel and Sadeghian, EUROCRYPT 2013). One OT a switch moves the masks along with
the rows, so the permuting party sees only masked rows, and the other only masked switch settings.
"""

import numpy as np

from protocols.twoparty.gates.gmw import Gates, SharedGates
from protocols.twoparty.gates.work import Work, message, whole_bytes
from protocols.twoparty.symmetric import WORD, Stream


def shuffle(gates: Gates, rows: np.ndarray) -> np.ndarray:
    count, size = rows.shape
    order = random_order(gates.coins, count)
    if not isinstance(gates, SharedGates) or count < 2:
        return rows[order]
    wires = 1 << (count - 1).bit_length()
    switches = route(np.concatenate([order, np.arange(count, wires)]))
    masks_in = gates.coins.array((wires, size))

    def as_permuter(rows: np.ndarray) -> np.ndarray:
        masked = np.zeros((wires, size), np.uint8)
        masked[:count] = rows ^ _exchange(gates, rows[:0], rows.shape)
        return apply(switches, masked, moving.result()[1])[:count]

    def as_masker(rows: np.ndarray) -> np.ndarray:
        _exchange(gates, rows ^ masks_in[:count], (0,))
        return moving.result()[0][:count]

    moving = gates.tasks.start(lambda: _move_masks(gates, switches, masks_in))
    return as_permuter(as_masker(rows)) if gates.party else as_masker(as_permuter(rows))


def shuffle_cost(count: int, bits: int) -> Work:
    if count < 2:
        return Work()
    depth, size = (count - 1).bit_length(), whole_bytes(bits)
    switches = (2 * depth - 1) << depth - 1
    return message(2 * (switches * (size + 1 / 8) + count * size), 3) + Work(transfers=switches)


def random_order(coins: Stream, count: int) -> np.ndarray:
    return np.lexsort(coins.array((2, count), WORD))


def route(source: np.ndarray) -> np.ndarray:
    """The settings, by layer and switch, that bring row source[i] to place i."""
    places, depth = np.arange(len(source)), len(source).bit_length() - 1
    switches = np.empty((2 * depth - 1, len(source) // 2), np.uint8)
    for level in range(depth - 1):
        bit, target = 1 << level, np.argsort(source)
        # Two rows that share a switch on the way in, or on the way out, must take different halves
        # of the inner network. That makes cycles, and each is coloured by its least member.
        step, least = target[source ^ bit] ^ bit, places
        for _ in range(depth - level - 1):
            least, step = np.minimum(least, least[step]), step[step]
        half = least > least[places ^ bit]
        switches[level] = _pairs(half[target], level)[0].ravel()
        switches[-1 - level] = _pairs(half, level)[0].ravel()
        source = (source & ~bit | half * bit)[np.argsort(places & ~bit | half * bit)]
    switches[depth - 1] = _pairs(source != places, depth - 1)[0].ravel()
    return switches


def apply(switches: np.ndarray, rows: np.ndarray, corrections: np.ndarray) -> np.ndarray:
    """Send the rows through the network in place. A switch adds its correction to both outputs."""
    for layer, (settings, correction) in enumerate(zip(switches, corrections, strict=True)):
        low, high = _pairs(rows, min(layer, len(switches) - 1 - layer))
        change = (low ^ high) * settings.reshape(*low.shape[:2], 1) ^ correction.reshape(low.shape)
        low ^= change
        high ^= change
    return rows


def _move_masks(
    gates: SharedGates, switches: np.ndarray, masks_in: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """This party's masks after the peer's network, and the corrections for its own.

    A switch with input masks a and b gets output masks a ⊕ r and b ⊕ r, for a fresh pad r. Whoever
    sets it to s receives r ⊕ s·(a ⊕ b).
    """
    shape = (*switches.shape, masks_in.shape[1])
    pads = gates.transfers.take(switches.size, shape[2])
    own_flips = np.packbits(switches.ravel() ^ pads.choice)
    flips = np.unpackbits(_exchange(gates, own_flips, own_flips.shape), count=switches.size)
    offers = pads.zero ^ pads.one
    fresh = (pads.zero ^ offers * flips[:, None]).reshape(shape)
    offers, masks = offers.reshape(shape), masks_in.copy()
    for layer, pad in enumerate(fresh):
        low, high = _pairs(masks, min(layer, len(switches) - 1 - layer))
        offers[layer] ^= (low ^ high).reshape(pad.shape)
        low ^= pad.reshape(low.shape)
        high ^= pad.reshape(low.shape)
    corrections = _exchange(gates, offers, shape) * switches[:, :, None]
    return masks, corrections ^ pads.chosen.reshape(shape)


def _pairs(wires: np.ndarray, level: int) -> np.ndarray:
    """Views of the wires that have, in their numbers, a 0 and a 1 at that bit."""
    return wires.reshape(-1, 2, 1 << level, *wires.shape[1:]).swapaxes(0, 1)


def _exchange(gates: SharedGates, sent: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    reply = gates.channel.exchange(np.ascontiguousarray(sent).reshape(-1), int(np.prod(shape)))
    return np.frombuffer(reply, np.uint8).reshape(shape)

"""OT extension: Ishai, Kilian, Nissim and Petrank, CRYPTO 2003, in its correlated form.

In a correlated OT the sender holds a block q and a global secret Δ, and the receiver holds a random
bit r and the block q ⊕ rΔ. The lowest bit of Δ is 1 and that of q is 0, so the receiver's block
carries r as its own lowest bit. Each party is sender in one direction and receiver in the other.
"""

import numpy as np

from protocols.twoparty.lockstep import Line
from protocols.twoparty.ot.base_ot import base_transfers
from protocols.twoparty.symmetric import WORD, Stream

SENT, RECEIVED = 0, 1


def correlated_transfers(channel: Line, delta: np.ndarray, count: int) -> np.ndarray:
    """`count` correlated OTs each way, as blocks indexed [transfer, SENT or RECEIVED].

    Nothing is opened. It costs 16 bytes a transfer, so it only seeds the silent generator.
    """
    delta_bits = np.unpackbits(delta.view(np.uint8), bitorder="little")
    base = base_transfers(channel, delta_bits)
    column = (-(-count // 8),)

    choices = Stream().array(column)
    received = np.stack([Stream(zero).array(column) for zero, _ in base.offered])
    corrections = np.stack([Stream(one).array(column) for _, one in base.offered])
    corrections ^= received ^ choices
    peer_corrections = np.frombuffer(channel.exchange(corrections, corrections.nbytes), np.uint8)

    sent = np.stack([Stream(key).array(column) for key in base.chosen])
    sent ^= peer_corrections.reshape(sent.shape) * delta_bits[:, None]
    sent[0], received[0] = 0, choices
    return np.stack([_transpose(sent, count), _transpose(received, count)], axis=1)


def _transpose(columns: np.ndarray, count: int) -> np.ndarray:
    bits = np.ascontiguousarray(np.unpackbits(columns, axis=1, count=count).T)
    return np.packbits(bits, axis=1, bitorder="little").view(WORD)

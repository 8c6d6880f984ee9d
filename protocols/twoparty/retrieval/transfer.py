"""The messages of a retrieval."""

from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray

from protocols.twoparty.retrieval.layout import Retrieval


def pir_available() -> bool:
    """Tell whether this machine can take part in private information retrieval."""
    return find_spec("seal") is not None


def retrieve(
    channel: Any,
    own: Retrieval,
    table: NDArray[np.uint8],
    peer: Retrieval,
    positions: NDArray[np.int64],
    seed: bytes,
) -> NDArray[np.uint8]:
    """Serve `table` and read `positions` of the peer's. The positions stay secret."""
    reply = channel.exchange(np.ascontiguousarray(table).reshape(-1).data, peer.traffic)
    whole = np.frombuffer(reply, np.uint8).reshape(peer.segments, peer.records, peer.record_bytes)
    return whole[np.arange(peer.segments)[:, None], positions]

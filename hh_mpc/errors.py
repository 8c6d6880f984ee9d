"""The two errors a caller can act on."""

from protocols.twoparty.errors import PeerError

__all__ = ["InputError", "PeerError"]


class InputError(ValueError):
    """This party's own data or options are wrong. The message is one line and names the cause."""

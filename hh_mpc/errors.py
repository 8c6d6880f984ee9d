"""The two errors a caller can act on, and how the command reports them."""

from protocols.twoparty.errors import PeerError

__all__ = ["InputError", "PeerError"]

ERROR_PREFIX = "hh-mpc: error: "
EXIT_BAD_INPUT, EXIT_PEER, EXIT_INTERRUPTED = 2, 3, 130


class InputError(ValueError):
    """This party's own data or options are wrong. The message is one line and names the cause."""

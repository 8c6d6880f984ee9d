"""The error that every layer raises when the other party is the cause."""


class PeerError(Exception):
    """The peer is absent, lost, unauthenticated, or disagrees about the protocol."""

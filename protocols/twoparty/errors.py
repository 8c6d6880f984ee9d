"""The error that every layer raises when the other party is the cause."""

WITHDRAWN = "the peer has withdrawn from this run; its own output says why"


class PeerError(Exception):
    """The peer is absent, lost, unauthenticated, or disagrees about the protocol."""


class Damaged(PeerError):
    """What arrived is not what a party of this version can have sent. Give it the sign."""

    def __str__(self) -> str:
        return f"the stream between the parties was damaged ({self.args[0]}); run again"

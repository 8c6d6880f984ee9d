"""Gates on shares, and the circuits that are built from them."""

from protocols.twoparty.gates.gmw import Gates, SharedGates

__all__ = ["Gates", "SharedGates"]

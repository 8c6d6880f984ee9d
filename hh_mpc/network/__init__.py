"""Reaching the other party: addresses, certificates, the connection and the handshake."""

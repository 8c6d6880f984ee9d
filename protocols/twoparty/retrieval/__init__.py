"""Reading records of the peer's sealed table without showing which."""

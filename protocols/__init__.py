"""The cryptography: methods, the steps of the paper, and the two-party runtime under them."""

from protocols.moved import forward_old_paths

forward_old_paths()

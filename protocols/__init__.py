"""The cryptography: methods, the steps of the paper, and the two-party runtime under them."""

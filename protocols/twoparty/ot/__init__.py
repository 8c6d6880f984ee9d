"""Oblivious transfer, from a few on a curve to millions a second."""

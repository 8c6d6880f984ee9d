"""Measured processes. Each takes a JSON job as its argument and prints a line of JSON."""

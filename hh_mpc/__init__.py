"""Private heavy hitters: the largest entries of the sum of two parties' data."""

from hh_mpc.api import heavy_hitters, heavy_hitters_async, simulate, simulate_async
from hh_mpc.errors import InputError, PeerError
from hh_mpc.result import Cost, Result, Term

__all__ = [
    "Cost",
    "InputError",
    "PeerError",
    "Result",
    "Term",
    "heavy_hitters",
    "heavy_hitters_async",
    "simulate",
    "simulate_async",
]

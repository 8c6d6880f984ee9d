"""Private heavy hitters: the largest entries of the sum of two parties' data."""

from hh_mpc.name_clash import import_own_protocols

import_own_protocols()

__version__ = "0.2.0"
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

# The names load on first use: the command imports this before it can catch Ctrl-C.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from hh_mpc.api import heavy_hitters, heavy_hitters_async, simulate, simulate_async
    from hh_mpc.errors import InputError, PeerError
    from hh_mpc.result import Cost, Result, Term
else:

    def __getattr__(name: str) -> object:
        from importlib import import_module

        # Importing these also makes them, and the packages they use, attributes of this one.
        modules = [] if name.startswith("_") else ["errors", "result", "api"]
        for module in (import_module(f"hh_mpc.{each}") for each in modules):
            if name in __all__ and hasattr(module, name):
                return getattr(module, name)
        if name in globals():
            return globals()[name]
        raise AttributeError(f"module 'hh_mpc' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})

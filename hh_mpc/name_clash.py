"""Importing this project's `protocols` where the user has a module of that name too.

Our submodules are loaded while ours holds the name, and then the name goes back. After that
`from protocols.x import y` finds `protocols.x` in `sys.modules`, and never asks for its parent.
"""

import os
import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, module_from_spec

_NAME = "protocols"


def import_own_protocols() -> None:
    ours = PathFinder.find_spec(_NAME, [os.path.dirname(os.path.dirname(__file__))])
    try:
        found = find_spec(_NAME)
    except ValueError:  # a module that was made by hand has no spec
        found = ModuleSpec(_NAME, None)
    if ours is None or (found and _place(found) == _place(ours)):
        import_module(_NAME)
        return
    if found is None or _is_the_command():
        _load(ours)
        return

    our_names, their_names = _submodules(ours), _submodules(found)
    if shared := sorted(our_names & their_names):
        raise ImportError(
            f"hh-mpc has a module {_NAME}.{shared[0]}, and so has {_place(found)}: "
            "rename that folder or that module, or work in another folder"
        )
    theirs = sys.modules.get(_NAME)
    try:
        _load(ours)
        for name in sorted(our_names):
            import_module(f"{_NAME}.{name}")
    finally:
        del sys.modules[_NAME]
        if theirs:
            sys.modules[_NAME] = theirs


def _is_the_command() -> bool:
    """Under `python -m hh_mpc` none of the user's code runs, so the name is free."""
    before_arguments = sys.orig_argv[: len(sys.orig_argv) - len(sys.argv) + 1]
    return sys.argv[:1] == ["-m"] and before_arguments[-1] in ("hh_mpc", "-mhh_mpc")


def _place(spec: ModuleSpec) -> str:
    return os.path.realpath(next(iter(spec.submodule_search_locations or [spec.origin or _NAME])))


def _submodules(spec: ModuleSpec) -> set[str]:
    from pkgutil import iter_modules

    return {module.name for module in iter_modules(spec.submodule_search_locations or [])}


def _load(spec: ModuleSpec) -> None:
    sys.modules[_NAME] = module = module_from_spec(spec)
    spec.loader.exec_module(module)  # type: ignore[union-attr]

"""The command: its arguments, its second process and its interrupts."""

import sys
from collections.abc import Sequence

from hh_mpc.errors import ERROR_PREFIX, EXIT_INTERRUPTED


def main(argv: Sequence[str] | None = None) -> int:
    try:
        from hh_mpc.cli.commands import run_command  # here, since Ctrl-C may come while it loads

        return run_command(sys.argv[1:] if argv is None else argv, owns_process=argv is None)
    except KeyboardInterrupt:
        print(f"{ERROR_PREFIX}interrupted", file=sys.stderr)
        return EXIT_INTERRUPTED

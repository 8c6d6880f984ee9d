"""The command: its arguments, its second process and its interrupts."""

from hh_mpc.cli.commands import main

__all__ = ["main"]

"""Printing and saving a result or a plan, and checking before the run that it can be done."""

import os
import sys
from collections.abc import Callable
from typing import Any

from hh_mpc.cli.arguments import Invocation
from hh_mpc.errors import InputError
from hh_mpc.output import files, report
from hh_mpc.result import Result
from hh_mpc.run.settings import Settings


def check(call: Invocation, settings: Settings) -> None:
    inputs = list(filter(os.path.exists, call.files_read))
    for path in filter(None, (call.output, call.plot)):
        if os.path.isfile(path) and any(os.path.samefile(path, source) for source in inputs):
            raise InputError(f"{path} is an input, and saving the result there would destroy it")
    if call.output is not None:
        files.check_writable(call.output)
    if call.plot is not None:
        from hh_mpc.output.plot import check_plot

        if call.party is not None and settings.result_to not in (None, call.party):
            raise InputError(
                f"only party {settings.result_to} gets the result, so only it can --plot"
            )
        check_plot(call.plot)


def show_plan(call: Invocation, facts: dict[str, Any]) -> None:
    _deliver(call, lambda form: report.render_facts(facts, form))


def show_result(call: Invocation, result: Result) -> None:
    _deliver(call, lambda form: report.render(result, form))
    if call.format == "csv" and result.error is not None:
        print(f"The error estimate is {result.error:.6g}.", file=sys.stderr)
    if call.plot:
        from hh_mpc.output.plot import save_plot

        save_plot(result, call.plot)


def _deliver(call: Invocation, render: Callable[[str], str]) -> None:
    """Print and save, so that a failure of either leaves the other."""
    try:
        print(render(call.format), end="", flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit would retry
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"cannot write to standard output: {error.strerror}") from None
    finally:
        if call.output:
            form = files.format_for(call.output, call.format)
            files.write_atomically(call.output, render(form).encode())

"""Reading and summing a party's files on its own Dask cluster, one task for each file."""

import os
from collections.abc import Sequence

from hh_mpc.errors import InputError
from hh_mpc.inputs.files import STANDARD_INPUT, display_name, tally_file
from hh_mpc.inputs.messages import quote
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.tables.tally import Tally
from hh_mpc.text import printable

CONNECT_SECONDS = 10.0
_FAN_IN = 8


def tally_on_cluster(files: Sequence[str], options: ReadOptions) -> Tally:
    """Only the totals come back. The workers must see the files at the same paths."""
    if STANDARD_INPUT in files:
        raise InputError("a cluster cannot read standard input; name files, or drop --scheduler")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'hh-mpc[dask]'") from None
    try:
        with Client(options.scheduler, timeout=CONNECT_SECONDS, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
            # Not pure, since a file may have changed since the cluster last read it.
            tallies = [
                client.submit(_read, os.path.abspath(file), display_name(file), options, pure=False)
                for file in files
            ]
            while len(tallies) > 1:
                tallies = [
                    client.submit(_merge, tallies[start : start + _FAN_IN], options)
                    for start in range(0, len(tallies), _FAN_IN)
                ]
            return tallies[0].result()
    except InputError:
        raise
    except Exception as error:  # a cluster fails in many ways that share no base class
        raise InputError(
            f"--scheduler {quote(options.scheduler)}: {printable(error) or type(error).__name__}; "
            "check that the cluster is up and that its workers have hh-mpc installed"
        ) from None


def _read(path: str, name: str, options: ReadOptions) -> Tally:
    return tally_file(path, name, options).compacted()


def _merge(tallies: list[Tally], options: ReadOptions) -> Tally:
    merged = Tally(options)
    for tally in tallies:
        merged.merge(tally)
    return merged.compacted()

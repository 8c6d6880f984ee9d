"""The Python interface. Heavy modules load on the first call, so importing it is quick."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, Unpack

from hh_mpc.output.progress import Headway
from hh_mpc.result import Result
from hh_mpc.run.job import with_job
from hh_mpc.run.options import Options, PartyOptions, Path, link_from, settings_from, withdrawing
from hh_mpc.run.watcher import Watcher, ignore

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Frame(Protocol):
    """A table of pandas, Polars, PyArrow or DuckDB."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


Data: TypeAlias = "Mapping[Any, Any] | ArrayLike | Frame | Path | Sequence[Path] | None"

_WIND_DOWN_SECONDS = 1


def heavy_hitters(data: Data = None, **options: Unpack[PartyOptions]) -> Result:
    """Run one party, and return the largest entries of the sum of both parties' data.

    `data` is a mapping, a table, a Series, a vector or a path, or is left out for `sql`. Give
    `party` and `addresses`, or `job` and `private_key`. Party 1 listens on `addresses[1]`. Raises
    InputError for this party's own data or options, and PeerError for trouble with the peer.
    """
    return _one_party(data, options, _watcher(options))


def simulate(a: Data, b: Data, **options: Unpack[Options]) -> Result:
    """Run the same steps on both inputs in this process, to try parameters. Nothing is private."""
    return _both_parties(a, b, options, _watcher(options))


async def heavy_hitters_async(data: Data = None, **options: Unpack[PartyOptions]) -> Result:
    """`heavy_hitters` in a worker thread. Cancelling it closes the connection."""
    return await _in_thread(partial(_one_party, data, options), _watcher(options))


async def simulate_async(a: Data, b: Data, **options: Unpack[Options]) -> Result:
    """`simulate` in a worker thread."""
    return await _in_thread(partial(_both_parties, a, b, options), _watcher(options))


def _one_party(data: Data, options: Mapping[str, Any], watcher: Watcher) -> Result:
    _check_names(options, PartyOptions)
    options = with_job(options, one_party=True)
    with withdrawing(link := link_from(options)):
        settings, reading = settings_from(options)

    from hh_mpc.run.party import run_party

    return run_party(data, settings, reading, link, watcher)


def _both_parties(a: Data, b: Data, options: Mapping[str, Any], watcher: Watcher) -> Result:
    _check_names(options, Options)
    settings, reading = settings_from(with_job(options, one_party=False))

    from hh_mpc.run.party import run_both

    return run_both([a, b], settings, reading, watcher)


def _check_names(options: Mapping[str, Any], allowed: type) -> None:
    if unknown := sorted(options.keys() - allowed.__annotations__.keys()):
        raise TypeError(f"unknown option {unknown[0]!r}")


def _watcher(options: Mapping[str, Any]) -> Watcher:
    progress = options.get("progress") or ignore
    return Watcher(
        on_step=progress, on_input=progress, on_note=progress, on_progress=Headway(progress)
    )


async def _in_thread(run: Callable[[Watcher], Result], watcher: Watcher) -> Result:
    # Not the loop's own pool, which parties that wait for their peers could fill.
    thread = ThreadPoolExecutor(1)
    running = asyncio.wrap_future(thread.submit(run, watcher))
    thread.shutdown(wait=False)
    try:
        await asyncio.wait([running])
    except asyncio.CancelledError:
        watcher.cancel()
        running.add_done_callback(asyncio.Future.exception)  # or asyncio would log it
        await asyncio.wait([running], timeout=_WIND_DOWN_SECONDS)  # for the port to be free again
        raise
    return running.result()

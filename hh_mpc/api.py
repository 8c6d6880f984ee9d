"""The Python interface. Heavy modules load on the first call, so importing it is quick."""

import asyncio
import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, Unpack

from hh_mpc.inputs.options import ReadOptions
from hh_mpc.network.connect import Link
from hh_mpc.result import Result
from hh_mpc.run.settings import Settings

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from hh_mpc.run.session import Session

Path: TypeAlias = str | os.PathLike[str]
Data: TypeAlias = "Mapping[Any, Any] | ArrayLike | Path | Sequence[Path]"
Addresses: TypeAlias = Sequence[str | tuple[str, int]]

_WIND_DOWN_SECONDS = 1


class Options(TypedDict, total=False):
    """The command line's options, under the same names. docs/python.md lists them."""

    top: int
    epsilon: float | Fraction | None
    security: int
    method: Literal["auto", "sketch", "counts", "exact"]
    max_value: int
    max_keys: int | None
    basis: str | None
    decimals: int
    error: bool
    pir: bool | None
    key: str | int | None
    value: str | int | None
    length: int | None
    fold_case: bool
    delimiter: str | None
    encoding: str | None
    header: bool | None
    decimal: str | None
    quotes: bool
    gaps: Literal["zero", "skip"] | None
    skip_rows: int
    skip_bad_rows: bool
    skip_keys: Sequence[str]
    scheduler: str | None
    progress: Callable[[str], object]


class PartyOptions(Options, total=False):
    timeout: float
    cert: Path | None
    private_key: Path | None
    peer_cert: Path | None
    insecure: bool


def heavy_hitters(
    data: Data, *, party: int, addresses: Addresses, **options: Unpack[PartyOptions]
) -> Result:
    """Run one party, and return the largest entries of the sum of both parties' data.

    `data` is a mapping, a pandas Series, a vector or a path. Party 1 listens on `addresses[1]`.
    Raises InputError for this party's own data or options, and PeerError for trouble with the peer.
    """
    session = new_session(options, PartyOptions)
    return session.run_party(data, new_link(party, addresses, options))


def simulate(a: Data, b: Data, **options: Unpack[Options]) -> Result:
    """Run the same steps on both inputs in this process, to try parameters. Nothing is private."""
    return new_session(options, Options).run_both([a, b])


async def heavy_hitters_async(
    data: Data, *, party: int, addresses: Addresses, **options: Unpack[PartyOptions]
) -> Result:
    """`heavy_hitters` in a worker thread. Cancelling it closes the connection."""
    session = await asyncio.to_thread(new_session, options, PartyOptions)
    link = new_link(party, addresses, options)
    return await _in_thread(session, lambda: session.run_party(data, link))


async def simulate_async(a: Data, b: Data, **options: Unpack[Options]) -> Result:
    """`simulate` in a worker thread."""
    session = await asyncio.to_thread(new_session, options, Options)
    return await _in_thread(session, lambda: session.run_both([a, b]))


def new_session(options: Mapping[str, Any], allowed: type | None = None) -> "Session":
    """A session from options by name. With `allowed`, any other name is a TypeError."""
    if allowed and (unknown := sorted(options.keys() - allowed.__annotations__.keys())):
        raise TypeError(f"unknown option {unknown[0]!r}")
    settings = Settings(**_chosen(Settings, options))
    reading = ReadOptions(**_chosen(ReadOptions, options), real=bool(settings.basis))

    from hh_mpc.run.session import Session

    session = Session(settings, reading)
    if progress := options.get("progress"):
        session.report_to(progress, progress)
    return session


def new_link(party: int, addresses: Addresses, options: Mapping[str, Any]) -> Link:
    return Link(**_chosen(Link, {**options, "party": party, "addresses": addresses}))


def _chosen(kind: type, options: Mapping[str, Any]) -> dict[str, Any]:
    return {field.name: options[field.name] for field in fields(kind) if field.name in options}


async def _in_thread(session: "Session", run: Callable[[], Result]) -> Result:
    # Not the loop's own pool, which parties that wait for their peers could fill.
    thread = ThreadPoolExecutor(1)
    running = asyncio.wrap_future(thread.submit(run))
    thread.shutdown(wait=False)
    try:
        await asyncio.wait([running])
    except asyncio.CancelledError:
        session.cancel()
        running.add_done_callback(asyncio.Future.exception)  # or asyncio would log it
        await asyncio.wait([running], timeout=_WIND_DOWN_SECONDS)  # for the port to be free again
        raise
    return running.result()

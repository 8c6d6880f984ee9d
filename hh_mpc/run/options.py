"""Options by name, as Python, the command line and a job file give them, sorted by their use."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, TypeAlias, TypedDict

from hh_mpc.errors import InputError
from hh_mpc.inputs.options import Column, ReadOptions
from hh_mpc.network.connect import Link, withdraw
from hh_mpc.run.settings import Settings

Path: TypeAlias = str | os.PathLike[str]
Addresses: TypeAlias = Sequence[str | tuple[str, int]]


class Options(TypedDict, total=False):
    """The command line's options, under the same names. docs/python.md lists them."""

    top: int
    method: Literal["auto", "sketch", "counts", "exact"]
    epsilon: float | Fraction | None
    security: int
    result_to: Literal[0, 1, "both"] | None
    keys_only: bool
    min_value: int | float | Decimal | None
    max_distance: float | Fraction | str | None
    error: bool
    max_value: int
    decimals: int | None
    basis: str | None
    pir: bool | None
    fold_case: bool
    max_keys: int | None
    max_key_bytes: int | None
    max_memory: int | str | None
    temp_dir: Path | None
    key: Column | Sequence[Column] | None
    value: Column | Sequence[Column] | None
    negate: bool
    ignore_currency: bool
    time: Column | None
    sheet: str | int | None
    sql: str | None
    database: str | None
    length: int | None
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
    job: Path | None
    progress: Callable[[str], object]


class PartyOptions(Options, total=False):
    party: int
    addresses: Addresses
    timeout: float
    cert: Path | None
    private_key: Path | None
    peer_cert: Path | None
    insecure: bool


def settings_from(options: Mapping[str, Any]) -> tuple[Settings, ReadOptions]:
    settings = Settings(**_chosen(Settings, options))
    reading = ReadOptions(**_chosen(ReadOptions, options), real=bool(settings.basis))
    if reading.negate and settings.method == "counts":
        raise InputError("--method counts cannot take --negate, which makes values negative")
    return settings, reading


def link_from(options: Mapping[str, Any]) -> Link:
    if options.get("party") is None or options.get("addresses") is None:
        raise InputError("give party and addresses, or a job that holds them and private_key")
    return Link(**_chosen(Link, options))


@contextmanager
def withdrawing(link: Link | None) -> Iterator[None]:
    """If this block refuses the party's own options or input, tell a peer that is waiting."""
    try:
        yield
    except (InputError, MemoryError):
        if link:
            withdraw(link)
        raise


def for_one_of_both(
    options: Mapping[str, Any], sources: Sequence[Any], party: int
) -> dict[str, Any]:
    """One set of options serves two inputs: the second is negated, and None is the query."""
    own = {**options, "negate": options.get("negate", False) and party == 1}
    if sources[party] is not None and sources[1 - party] is None:
        return own | {"sql": None, "database": None}
    return own


def _chosen(kind: type, options: Mapping[str, Any]) -> dict[str, Any]:
    return {field.name: options[field.name] for field in fields(kind) if field.name in options}

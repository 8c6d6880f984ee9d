"""The job file: options, addresses and certificates in TOML, for both organisations to keep.

It may come from the partner. So it is checked as any input is, and it can name nothing to run or
to overwrite.
"""

import codecs
import difflib
import os
import textwrap
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin

from hh_mpc.errors import InputError
from hh_mpc.inputs.messages import quote
from hh_mpc.inputs.options import power_in
from hh_mpc.network.pem import Pem
from hh_mpc.run.options import PartyOptions, Path
from hh_mpc.run.settings import fraction_in

VERSION = 1
MAX_BYTES = 32_768
_MAX_DOTS = 200  # in a line, since tomllib's memory grows as the square of a dotted key's length
# These run code, hold a password, or say where a party's data goes.
NEVER_IN_A_JOB = ("sql", "database", "scheduler", "temp_dir", "progress", "job")
_PATHS = ("cert", "private_key", "peer_cert")
_TYPES = PartyOptions.__annotations__ | {
    "party": Literal[0, 1],
    "addresses": Sequence[str],
    "certificates": Sequence[str],
}
_LARGE_NUMBERS = ("length", "max_value", "max_keys", "max_memory", "min_value")


@dataclass(frozen=True)
class Job:
    """`certificates` has party 0's and party 1's, or none."""

    name: str
    options: dict[str, Any]
    certificates: tuple[Pem, ...]


def read_job(path: Path) -> Job:
    name = os.fsdecode(path)
    try:
        with open(path, "rb") as file:
            return parse_job(file.read(MAX_BYTES + 1), name)
    except OSError as error:
        raise InputError(f"cannot read the job {name}: {error.strerror}") from None


def parse_job(content: bytes, name: str) -> Job:
    options = _table(content, name)
    version = options.pop("version", VERSION)
    if type(version) is not int or version != VERSION:
        raise InputError(
            f"{name} has version {quote(version)}, and this release of hh-mpc reads version "
            f"{VERSION}; install the release that wrote it"
        )
    for option in options.keys() & _LARGE_NUMBERS:
        options[option] = _as_flags_take_it(options[option])
    for option, value in options.items():
        _check(option, value, name)
    if "certificates" in options and options.keys() & {"cert", "peer_cert"}:
        raise InputError(f"{name} holds its certificates, so it takes no cert or peer_cert")
    for option in options.keys() & _PATHS:
        options[option] = os.path.join(os.path.dirname(name), options[option])
    texts = enumerate(options.pop("certificates", ()))
    pems = (Pem(text, f"party {party}'s certificate in {name}") for party, text in texts)
    return Job(name, options, tuple(pems))


def with_job(given: Mapping[str, Any], one_party: bool) -> dict[str, Any]:
    """The options, joined by those of their job if they name one. None stands for not given.

    Unless they are for `one_party`, the job's connection is left out.
    """
    if given.get("job") is None:
        return dict(given)
    job = read_job(given["job"])
    options = {name: value for name, value in given.items() if value is not None}
    for name in job.options.keys() & options.keys():
        if _comparable(options[name]) != _comparable(job.options[name]):
            raise InputError(
                f"{job.name} says {name} = {_toml(job.options[name])}, which "
                f"{_toml(options[name])} contradicts; leave the option out, or agree on a new job"
            )
    if job.options.get("negate"):
        options["difference"] = True
    if not (one_party or job.options.keys() & {"party", "private_key"}):
        unused = ("addresses", "insecure", *_PATHS)
        return {name: value for name, value in job.options.items() if name not in unused} | options
    options = job.options | options
    if job.certificates:
        options |= _identity(job, options)
    if options.get("difference") and given.get("negate") and options.get("party") == 0:
        raise InputError(f"in {job.name} it is party 1 that negates, so leave --negate out")
    return options


def job_text(options: Mapping[str, Any], certificates: Sequence[Pem], about: Sequence[str]) -> str:
    """`about` has the paragraphs of the opening comment."""
    wrapped = (textwrap.wrap(paragraph, 86, break_on_hyphens=False) for paragraph in about)
    comment = "#\n".join("".join(f"# {line}\n" for line in lines) for lines in wrapped)
    text = f"{comment}\nversion = {VERSION}\n\n"
    text += "".join(f"{name} = {_toml(value)}\n" for name, value in options.items())
    if certificates:
        listed = "".join(f'"""\n{certificate.text}""",\n' for certificate in certificates)
        text += f"\n# Party 0's, then party 1's.\ncertificates = [\n{listed}]\n"
    return text


def _table(content: bytes, name: str) -> dict[str, Any]:
    if len(content) > MAX_BYTES:
        raise InputError(f"{name} is not a job file: it has more than {MAX_BYTES:,} bytes")
    try:
        is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
        if any(line.count(".") > _MAX_DOTS for line in text.split("\n")):
            raise ValueError(f"a line has more than {_MAX_DOTS} dots")
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not a job file in TOML: {error}") from None
    if not table:
        raise InputError(f"{name} holds no job; write one with hh-mpc job")
    return table


def _check(option: str, value: object, name: str) -> None:
    if option in NEVER_IN_A_JOB:
        raise InputError(f"{name}: a job may not set {option}; only your own command line can")
    if option not in _TYPES:
        close = difflib.get_close_matches(option[:60], _TYPES, 1)
        advice = f"did you mean {close[0]}?" if close else "a job takes the Python options"
        raise InputError(f"{name}: unknown option {quote(option)}; {advice}")
    if not _fits(value, _TYPES[option]):
        raise InputError(f"{name}: {option} cannot be {quote(value)}")
    if option in ("addresses", "certificates") and len(_listed(value)) != 2:
        raise InputError(f"{name}: {option} lists two, party 0's first")


def _fits(value: object, annotation: Any) -> bool:
    origin, choices = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        return any(_fits(value, choice) for choice in choices)
    if origin is Literal:
        return any(type(value) is type(choice) and value == choice for choice in choices)
    if origin is Sequence:
        return isinstance(value, list) and all(_fits(item, choices[0]) for item in value)
    if (isinstance(value, str) and "\0" in value) or (type(value) is int and abs(value) >> 63):
        return False
    return type(value) is annotation or (annotation is float and type(value) is int)


def _identity(job: Job, options: Mapping[str, Any]) -> dict[str, Any]:
    """Which party this is, and so which certificate is whose."""
    from hh_mpc.network.certificates import fingerprint, holder_of

    if (key := options.get("private_key")) is None:
        raise InputError(f"{job.name} needs --private-key, which tells which party this is")
    if (party := holder_of(key, job.certificates)) is None:
        raise InputError(f"--private-key {key} belongs to neither certificate in {job.name}")
    if options.get("party", party) != party:
        raise InputError(f"--private-key {key} is party {party}'s in {job.name}; leave -I out")
    identity = {"cert": job.certificates[party], "peer_cert": job.certificates[1 - party]}
    for option, certificate in identity.items():
        if option in options and fingerprint(options[option]) != fingerprint(certificate):
            raise InputError(f"{options[option]} is not {certificate.label}")
    return identity | {"party": party}


def _as_flags_take_it(value: Any) -> Any:
    """1e6 and "2^20" are whole numbers, and "2^-10" is a number."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return power_in(value) or fraction_in(value) or value if isinstance(value, str) else value


def _listed(value: object) -> Sequence[object]:
    return value if isinstance(value, list | tuple) else [value]


def _comparable(value: object) -> list[object]:
    """The same for 2, 2.0, "2" and [2], as a flag, Python and TOML may each spell it."""

    def plain(item: Any) -> object:
        with suppress(TypeError, ValueError, OverflowError):
            return float(_as_flags_take_it(item))
        return ":".join(map(str, _listed(item)))

    return list(map(plain, _listed(value)))


def _toml(value: object) -> str:
    match value:
        case bool():
            return str(value).lower()
        case int() | float() | Decimal():
            return str(value)
        case Fraction():
            return str(float(value))
        case list() | tuple():
            return f"[{', '.join(map(_toml, value))}]"
    text = str(value).replace("\\", "\\\\").replace('"', '\\"')
    return '"' + "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in text) + '"'

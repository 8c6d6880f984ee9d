"""Lines of a fixed form without a header: web servers' access logs, and the output of `uniq -c`."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.text import Block
from hh_mpc.inputs.messages import Notes, quote
from hh_mpc.inputs.options import Column, ReadOptions
from hh_mpc.inputs.tables.cells import mask, matching
from hh_mpc.inputs.tables.columns import Survey, choose_columns
from hh_mpc.inputs.tables.table import Batch, Table


@dataclass(frozen=True)
class LineForm:
    what: str
    pattern: str  # its named groups are the columns
    names: tuple[str, ...]
    numeric: tuple[str, ...]
    nulls: tuple[str, ...] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)


_QUOTED = r'(?:[^"\\]|\\.)*'
_ACCESS_LOG = LineForm(
    "an access log",
    r"(?:[^\s:]*[._]log(?:[.-][\d.gz-]+)?:)?"  # the file's name, as grep puts it first
    r"(?:(?P<vhost>[\w.-]+:\d+) )?(?P<client>[^\s,]+)(?:, [^\s,]+)* (?P<ident>\S+) "
    r"(?P<user>[^\[]+) \[(?P<time>\d[^\]]+)\] "
    rf'"(?P<request>(?P<method>[A-Z]+) (?P<path>{_QUOTED}?)'
    rf'(?: (?P<protocol>HTTP/[\d.]+))?|{_QUOTED})"'
    rf' (?P<status>\d{{3}}|-) (?P<bytes>\d+|-)(?: "(?P<referer>{_QUOTED})" "(?P<agent>{_QUOTED})")?'
    r"(?: .*)?",
    ("client", "ident", "user", "time", "request", "status", "bytes", "referer", "agent")
    + ("method", "path", "protocol", "vhost"),
    ("status", "bytes"),
    ("-",),
    {
        **dict.fromkeys(("ip", "host", "remote_addr", "remote_host"), "client"),
        **dict.fromkeys(("url", "uri", "request_uri"), "path"),
        **dict.fromkeys(("size", "body_bytes_sent"), "bytes"),
        **dict.fromkeys(("referrer", "http_referer"), "referer"),
        **dict.fromkeys(("user_agent", "http_user_agent"), "agent"),
        "remote_user": "user",
        "time_local": "time",
        "request_method": "method",
    },
)
_COUNTS = LineForm(
    "`uniq -c`", r" *(?P<count>\d+)(?:[ \t](?P<key>.*))?", ("count", "key"), ("count",)
)


def line_form(lines: list[str], options: ReadOptions) -> LineForm | None:
    """With --delimiter, columns that are given by number count the cells between delimiters."""
    lines = [line for line in lines if line.strip()]
    by_number = len(options.column_names) < len(options.columns)
    if not lines or options.header or options.delimiter not in (None, None if by_number else " "):
        return None
    if 2 * matching(pa.array(lines), _ACCESS_LOG.pattern).sum() > len(lines):
        return _ACCESS_LOG
    counts = [found for line in lines if (found := re.match(r"( *[1-9]\d*)(?:[ \t]|$)(.*)", line))]
    if options.real or len(counts) < len(lines) or not any(each[2] for each in counts):
        return None
    # GNU and BusyBox align the counts in 7 places, and BSD in 4. A larger count sticks out.
    widths = {len(each[1]) for each in counts if each[1][0] == " "}
    aligned = widths in ({4}, {7}) and all(len(each[1]) >= min(widths) for each in counts)
    phrases = options.delimiter and any(re.search(r"[^\d\s.,-]", each[2]) for each in counts)
    separated = all(re.match(r"[|;,\s]", each[2]) for each in counts)
    return _COUNTS if (aligned and not separated) or phrases else None


def read_lines(
    blocks: Iterator[Block], form: LineForm, name: str, options: ReadOptions, notes: Notes
) -> Table:
    def known(columns: tuple[Column, ...]) -> list[Column]:
        return [form.aliases.get(str(column).lower(), column) for column in columns]

    survey = Survey(
        name, form.names, lambda i: "number" if form.names[i] in form.numeric else "text"
    )
    asked = replace(options, key=known(options.key_columns), value=known(options.value_columns))
    if form is _COUNTS and [*map(str, options.columns)] in (["2"], ["key"]):
        asked = replace(asked, key=2, value=1)  # a line stands for that many rows
    columns = choose_columns(survey, asked)
    # Each group that Arrow must capture slows it.
    unused = "|".join(each for i, each in enumerate(form.names) if i not in columns.used)
    pattern = re.sub(rf"\?P<(?:{unused})>", "?:", form.pattern)

    def batches() -> Iterator[Batch]:
        for block in blocks:
            lines = pa.array(block.lines(), pa.large_string())
            rows = pc.extract_regex(lines, f"^{pattern}$")
            read = mask(rows.is_valid())
            if (bad := ~read & ~matching(lines, r"\s*")).any():
                place = f"{name}, line {block.first_line + bad.argmax()}"
                if not options.skip_bad_rows:
                    raise InputError(
                        f"{place}: {quote(lines[int(bad.argmax())])} is not a line of {form.what}; "
                        "give --skip-bad-rows to leave such lines out"
                    )
                notes.skipped(f"unlike {form.what}", place, int(bad.sum()))
            rows = rows.filter(read)
            cells = {index: rows.field(form.names[index]) for index in columns.used}
            yield Batch(cells, np.flatnonzero(read) + block.first_line)

    return Table(name, columns, form.names, batches(), nulls=form.nulls)

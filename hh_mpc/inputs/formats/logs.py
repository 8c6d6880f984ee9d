"""Logs that declare their fields: Zeek, W3C (IIS, CloudFront) and VPC flow logs."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, groupby, takewhile, zip_longest

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.delimited.dialect import Dialect
from hh_mpc.inputs.formats.delimited.header import cell_at
from hh_mpc.inputs.formats.delimited.layout import Layout
from hh_mpc.inputs.formats.delimited.read import read_rows
from hh_mpc.inputs.formats.text import Block
from hh_mpc.inputs.messages import Notes
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.tables.columns import Survey, choose_columns, kind_of
from hh_mpc.inputs.tables.table import Table

_FIELDS = re.compile(r"#(?:Fields:|fields(?=[\t,|]))\W?(.*)")
_DIRECTIVE = r"#(?:[A-Za-z -]+:|separator|set_separator|\w+_field|path|open|close|fields|types| ).*"
_FLOW_FIELDS = (
    "version account-id interface-id srcaddr dstaddr srcport dstport protocol packets bytes "
    "start end action log-status"
)
_FLOW_HEADER = r"(?=[a-z -]*(?:(?:src|dst)(?:addr|port)|interface-id))[a-z-]+(?: [a-z-]+)+"
_FLOW_RECORD = re.compile(r"2 \w+ eni-\w+( \S+){11}")  # the default format, without its header


def is_log(lines: list[str]) -> bool:
    lines = [line for line in lines if line] or [""]
    directives = takewhile(lambda line: line.startswith("#"), lines)
    flows = re.fullmatch(_FLOW_HEADER, lines[0]) or _FLOW_RECORD.fullmatch(lines[0])
    return bool(flows) or any(map(_FIELDS.match, directives))


def read_log(
    blocks: Iterator[Block], name: str, options: ReadOptions, notes: Notes
) -> Iterator[Table]:
    """One table for each stretch with the same fields, which a server may change as it runs."""
    nulls = {"#unset_field": "-", "#empty_field": "(empty)"}
    for fields, stretch in groupby(_stretches(blocks, nulls), key=lambda pair: pair[0]):
        body = (block for _, block in stretch)
        first = next(body)
        layout = _layout(fields, first, name, options)
        table = read_rows(chain([first], body), layout, name, options, notes, (*nulls.values(),))
        yield replace(table, decimal=".")


def _stretches(blocks: Iterator[Block], nulls: dict[str, str]) -> Iterator[tuple[str, Block]]:
    """The runs of records between directives, each with the fields that hold for it."""
    fields, directive = _FLOW_FIELDS, None
    for block in blocks:
        directive = directive or (_DIRECTIVE if block.text.lstrip()[:1] == "#" else _FLOW_HEADER)
        line = block.first_line
        pieces = re.split(f"\n\ufeff?({directive})(?=\n|$)", "\n" + block.text[:-1])
        for records, setting in zip_longest(pieces[::2], pieces[1::2], fillvalue="#"):
            if records.strip():
                yield fields, Block(line, records[1:] + "\n")
            line += records.count("\n") + 1
            if declared := _FIELDS.match(setting):
                fields = declared[1].strip()
            elif not setting.startswith("#"):
                fields = setting
            elif (words := setting.split())[0] in nulls:
                nulls[words[0]] = words[-1]


def _layout(declared: str, first: Block, name: str, options: ReadOptions) -> Layout:
    lines = [line for line in first.sample().lines() if line]
    fields = re.findall(r"[^\s,|]+", declared)
    # CloudFront declares its fields with spaces, and separates them with tabs.
    marks = [mark for mark in "\t,|" if mark in declared] or ["\t", " "]
    dialects = [Dialect(mark, quotes) for mark in marks for quotes in (False, True)]
    if any(line.count(' "') or line.count(',"') for line in lines) and "\t" not in lines[0]:
        dialects.sort(key=lambda dialect: not dialect.quotes)
    samples = {dialect: list(dialect.sample(lines).values()) for dialect in dialects}
    dialect = max(dialects, key=lambda each: sum(len(row) == len(fields) for row in samples[each]))
    if not any(len(row) == len(fields) for row in samples[dialect]):
        raise InputError(
            f"{name}, line {first.first_line}: the records do not have the {len(fields)} fields "
            "that the log declares"
        )
    rows = samples[dialect]
    survey = Survey(name, fields, lambda index: kind_of([cell_at(row, index) for row in rows]))
    columns = choose_columns(survey, options)
    return Layout(dialect, columns, fields, first.first_line, len(fields), len(fields))

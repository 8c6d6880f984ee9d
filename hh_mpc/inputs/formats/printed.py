"""Tables as programs print them: a header above a rule, and cells between bars or in columns."""

import re
from collections.abc import Iterator
from itertools import chain

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.printed_cells import BARS, Line, Printed, split_cells
from hh_mpc.inputs.formats.text import Block
from hh_mpc.inputs.messages import Notes, quote
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.tables.columns import Survey, choose_columns, kind_of
from hh_mpc.inputs.tables.spellings import is_number
from hh_mpc.inputs.tables.table import SAMPLE_ROWS, Batch, Table, in_chunks

_LINES_ABOVE = 12
_ROWS_AT_ONCE = 2**16
_RULE = re.compile(
    r"(?! *[│┃║])(?=.*(?:[-=─━═]{3}|--[ +,|]+--|-- +-|- +--|\|[ :]*-+[ :]*\|))[-=+:,;|\s─-╿]+"
)
_FOOTER = re.compile(
    r"[\s│]*(\(?[\d,?]+ (rows?|columns?)\b[^|│]*|\(\d+ shown\).*|(Completion t|T)ime: [^|│]*)[\s│]*"
)
_ROWS_LEFT_OUT = re.compile(r"rows\s+\([^)]*shown\)|only showing top|^[\s│┆]*([·…][\s│┆]+)+$")
# psql's \x, mysql's \G, PowerShell's Format-List and sqlite3's -line
_FIELD_A_LINE = re.compile(r"\s*(-\[ RECORD 1 \]|\*+ 1\. row \*|(\w+ +[:=] ).*\n(.+\n)+\n *\2)")
_PANDAS_PRINT = re.compile(
    r"(Name: .*, )?(Length: \d+, )?dtype: \w+$|\.{2,}( +\.\.\.)+ *$|\[\d+ rows x"
)
_IN_FULL = "print the table in full, or export it as CSV"


def find_printed(lines: list[str], name: str) -> Printed | None:
    if _FIELD_A_LINE.match("\n".join(lines[:100])[: 2**14]):
        raise InputError(f"{name}: this output has a field on each line; print it as a table")
    if any(map(_PANDAS_PRINT.match, lines)):
        raise InputError(f"{name}: this is how pandas prints, and it cuts data short; use to_csv")
    rules = [at for at, line in enumerate(lines) if len(line) < 2**14 and _RULE.fullmatch(line)]
    for at in (at for at in rules if at <= _LINES_ABOVE):
        rule, following = lines[at], "".join(lines[at + 1 : at + 2]).strip()[:1]
        if rule.strip()[0] in "+┌╭┏╔" and following and following in "|" + BARS:
            end = next((other for other in rules if other > at), at)
            after = "".join(lines[end + 1 : end + 2]).strip()
            named = 0 < end - at <= 4 and re.match(rf"[|+└{BARS}]|0 rows", after)
            header, start = (lines[at + 1], end) if named else (None, at)
            return Printed(rule, header, start + 1, following, boxed=True)
        if at and lines[at - 1].strip() and (found := _under_header(lines, at)):
            return found
    return None


def _under_header(lines: list[str], at: int) -> Printed | None:
    """Not every rule is a header's: one may underline a title, or stand above a total."""
    rule, header, above = lines[at], lines[at - 1], lines[at - 2] if at > 1 else ""
    separator = next(
        (mark for mark in "|│,;\t" if mark in rule.replace("+", "|").replace("┼", "│")), None
    )
    printed = Printed(rule, header, at + 1, separator)
    if separator:
        fits = separator in header and separator not in above
    elif len(rule.split()) > 1:
        fits = len(header.split()) > 1 and not any(map(is_number, above.split()[-1:]))
    else:
        below = [line for line in lines[at + 1 :] if line.strip()]
        plain = not any(
            re.search(r"[,;|\t]|\S  +\S", line) or _RULE.fullmatch(line) for line in below
        )
        fits = not above.strip() and (plain or any(map(_FOOTER.fullmatch, below)))
    return printed if fits else None


def read_printed(
    first: Block,
    later: Iterator[Block],
    printed: Printed,
    name: str,
    options: ReadOptions,
    notes: Notes,
) -> Table:
    blocks = chain([first.from_line(first.first_line + printed.first_line)], later)
    lines = _rows(blocks, printed, name, notes)
    chunks = in_chunks(lines, _ROWS_AT_ONCE)
    head = next(chunks, [])
    header = [(first.first_line, printed.header)] if printed.header else []
    sample = split_cells(header + head[:SAMPLE_ROWS], printed, name)
    if not sample:
        return Table(name)
    names = sample.pop(0) if header else [""] * len(sample[0])
    survey = Survey(name, names, lambda i: kind_of([row[i] for row in sample]), named=bool(header))
    columns = choose_columns(survey, options)
    # psql and mysql never shorten a cell, and only they pad it between plain bars.
    shortens = not printed.separator or (
        printed.boxed and not re.fullmatch(r"\|( [^|]* \|)+", (printed.header or "| x |").strip())
    )

    def batches() -> Iterator[Batch]:
        for chunk in chain([head], chunks):
            rows = split_cells(header + chunk, printed, name)[len(header) :]
            cells = {index: [row[index] for row in rows] for index in columns.used}
            for column in cells.values() if shortens else ():
                longest = max(map(len, column), default=0)
                for (line, _), cell in zip(chunk, column, strict=True):
                    if len(cell) == longest > 3 and cell.endswith(("…", "...")):
                        raise InputError(
                            f"{name}, line {line}: {quote(cell)} is cut short; {_IN_FULL}"
                        )
            yield Batch.of_texts(cells, [line for line, _ in chunk])

    mark = "." if printed.boxed or "+" in printed.rule else None  # a database has no locale
    delimiter = printed.separator or " "
    return Table(name, columns, names, batches(), "line", delimiter, mark, nulls=("NULL",))


def _rows(blocks: Iterator[Block], printed: Printed, name: str, notes: Notes) -> Iterator[Line]:
    """The lines that hold rows. Output that is not the whole of one table is refused."""
    header = "".join((printed.header or "").split())
    ended = ruled_off = has_inner_rules = has_blank_cells = False
    unreported = 0  # rows since the last count of them
    rules = rows = 0  # since the last line of the other kind
    for line, text in (
        each for block in blocks for each in enumerate(block.lines(), block.first_line)
    ):
        barred = printed.separator is not None and printed.separator in text
        fault = None
        if _ROWS_LEFT_OUT.search(text):
            fault = f"the output is truncated and leaves rows out; {_IN_FULL}"
        elif not text.strip():
            continue
        elif "".join(text.split()) == header:  # on each page, or above more rows of the same kind
            ended, rules, rows = False, 0, 0
        elif _RULE.fullmatch(text) and not (printed.boxed and barred):
            ended = ended or (rules > 0 if printed.boxed else rows > 0 and text != printed.rule)
            ruled_off, rules, rows = rows > 0, rules + 1, 0
        elif _is_footer(text, set_off=ruled_off or ended or (printed.boxed and not barred)):
            count = re.match(r"\(?(\d+) rows?(\)| in set| affected)", text.strip())
            if count and printed.separator and 0 < unreported < int(count[1]):
                fault = f"{quote(text)} stands below only {unreported:,} of them; {_IN_FULL}"
            ended, unreported = True, 0
        elif printed.separator and not barred and (ended or printed.boxed):
            notes.skipped("below the table", f"{name}, line {line} ({quote(text)})")
        elif ended:
            fault = "a second table starts here; save each in its own file"
        else:
            # DuckDB rules off every row once it wraps a cell, and psql marks a break with + or ..
            has_inner_rules |= ruled_off
            has_blank_cells |= rows > 0 and bool(re.search("│ +│", text))
            plus = ("+|" in text or ".|" in text) and " | " in (printed.header or "")
            if plus or (has_inner_rules and has_blank_cells):
                fault = f"a cell runs over several lines; {_IN_FULL}"
            else:
                unreported += 1
                yield line, text
            ruled_off, rules, rows = False, 0, rows + 1
        if fault:
            raise InputError(f"{name}, line {line}: {fault}")


def _is_footer(text: str, set_off: bool) -> bool:
    """A key may be `5 rows`, so a count must be in brackets, in words, or set off from the rows."""
    worded = r"^\(.*\)\s*$|rows? (selected|in set)|ime: |^│ +0 rows +│$"
    return bool(_FOOTER.fullmatch(text) and (set_off or re.search(worded, text)))

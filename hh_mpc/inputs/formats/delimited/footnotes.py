"""Where the table ends in a text file."""

from dataclasses import replace

from hh_mpc.inputs.formats.delimited.header import YEAR, cell_at
from hh_mpc.inputs.formats.delimited.layout import Layout, is_remark
from hh_mpc.inputs.formats.text import Block
from hh_mpc.inputs.messages import Notes, quote
from hh_mpc.inputs.tables.keys import normalise
from hh_mpc.inputs.tables.spellings import is_number
from hh_mpc.inputs.tables.table import SAMPLE_ROWS

_FOOTER_ROWS = 6


def without_footnotes(block: Block, layout: Layout, name: str, notes: Notes) -> Block:
    """Cut the text after the last row of data, from where a blank row or a remark sets it off."""
    lines = block.text.rsplit("\n", SAMPLE_ROWS)[:-1]
    columns, cut = layout.columns, len(lines)
    for index in range(len(lines) - 1, 0 if len(lines) == SAMPLE_ROWS else -1, -1):
        parsed = layout.dialect.sample([lines[index]])
        if not parsed or (layout.dialect.quotes and lines[index].count('"') % 2):
            break  # part of a cell that is very long, or that spans lines
        row = [normalise(cell) for cell in parsed[0]]
        value = cell_at(row, columns.values[0]) if columns.values else ""
        # "Source: census, 2020" splits into a key and a number.
        remark = is_remark(row) and (not is_number(value) or YEAR.fullmatch(value))
        if not any(row) or remark or len(row) == 1 < layout.width:
            cut = index
        elif not columns.values or is_number(value) or _holds_value(row, layout):
            break
    footnotes = [i for i in range(cut, len(lines)) if not layout.dialect.is_blank(lines[i])]
    kept = "".join(line + "\n" for line in lines[:cut])
    blanks = [at for at in range(cut) if layout.dialect.is_blank(lines[at])]
    if columns.keys and len(blanks) == 1 and max(cut - _FOOTER_ROWS, 2) <= blanks[0] < cut - 1:
        cause = "read as data, though a blank row sets it off; a footer needs --skip-key"
        notes.add(cause, f"{name} ({quote(lines[blanks[-1] + 1])})")
    if footnotes:
        line = block.first_line + kept.count("\n") + footnotes[0] - cut
        place = f"{name}, line {line} ({quote(lines[footnotes[0]])})"
        notes.skipped("below the table", place, len(footnotes))
    return replace(block, text=kept)


def _holds_value(row: list[str], layout: Layout) -> bool:
    """A row with an unquoted delimiter or an empty first value is not a footnote."""
    values = [cell_at(row, index) for index in layout.columns.values]
    values += row[layout.width :][-1:]
    return any(is_number(value) and not YEAR.fullmatch(value) for value in values)

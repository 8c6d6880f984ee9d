"""Comments and repeated headers among the rows. Such a line is emptied, so the rest keep theirs."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import pyarrow.compute as pc

from hh_mpc.inputs.formats.delimited.header import cell_at
from hh_mpc.inputs.formats.delimited.layout import Layout
from hh_mpc.inputs.formats.text import Block
from hh_mpc.inputs.messages import Notes, quote
from hh_mpc.inputs.tables.spellings import is_number

_OPENING = re.compile(r"(#|;|!|//)\1*(\s|$)")
_COMMENTS = "of comment"
_QUOTED_START = re.compile(r'[\n,;|\t"]"')


@dataclass(frozen=True)
class Comments:
    """In a file that does not open with a comment, only `# text` is one, so #python is a key."""

    mark: str = "#"
    declared: bool = False

    @property
    def line(self) -> str:
        return rf"[ \t]*{self.mark}.*" if self.declared else r"#+ .*"


def find_comments(lines: list[str]) -> Comments:
    lines = [line.strip() for line in lines if line.strip()]
    if len(lines) > 1 and (opening := _OPENING.match(lines[0])):
        return Comments(opening[1], True)
    others = [line for line in lines if not line.startswith("#")]
    addresses = 2 * len(others) >= len(lines) and all(re.search(r"\w[.:]\w", x) for x in others)
    return Comments("#", addresses and len(others) < len(lines))


def only_list_items(block: Block, comments: Comments, name: str, notes: Notes) -> Block:
    if comments.mark not in block.text:
        return block
    block = _drop(block, comments.line, lambda _: True, _COMMENTS, name, notes)
    if not comments.declared:
        return block
    trailing = rf'(?:^(\S+)[ \t]+{comments.mark}|[ \t]{comments.mark} )[^"\n]*$'
    text, count = re.subn(trailing, r"\1", block.text, flags=re.MULTILINE)
    if count:
        notes.add(f"left out the comment after {comments.mark} on {{rows}}", name, count)
    return replace(block, text=text)


def only_rows(block: Block, layout: Layout, comments: Comments, name: str, notes: Notes) -> Block:
    def is_no_row(line: str) -> bool:
        row = layout.dialect.sample([line]).get(0, [])
        values = [cell_at(row, index).strip() for index in layout.columns.values]
        return len(row) < layout.width or any(cell and not is_number(cell) for cell in values)

    if layout.width > 1 and comments.mark in block.text:
        block = _drop(block, comments.line, is_no_row, _COMMENTS, name, notes)
    names = [layout.header[index] for index in layout.columns.used if layout.header]
    if any(names) and all(each in block.text for each in names):
        between = f'[" ]*{re.escape(layout.dialect.delimiter)}[" ]*'
        header = between.join(map(re.escape, layout.header[: layout.width]))
        pattern = f'\ufeff?[" ]*{header}(?:{between})*[" ]*'
        block = _drop(block, pattern, lambda _: True, "repeating the header", name, notes)
    return block


def _drop(
    block: Block, pattern: str, is_stray: Callable[[str], bool], cause: str, name: str, notes: Notes
) -> Block:
    text, line = "\n" + block.text, block.first_line - 1
    if not pc.match_substring_regex(text, f"\n(?:{pattern})\n").as_py():  # far quicker than re
        return block
    kept, dropped, done, seen, quotes = [], [], 1, 0, 0
    for found in re.finditer(f"\n({pattern})(?=\n)", text):
        start, end = found.span(1)
        line += text.count("\n", seen, start)
        quotes += text.count('"', seen, start)
        seen = end
        if quotes % 2 and _QUOTED_START.search(text, text.rfind('"', 0, start) - 1, start):
            quotes += found[1].count('"')  # inside a cell that spans lines
        elif is_stray(found[1]):
            notes.skipped(cause, f"{name}, line {line} ({quote(found[1])})")
            kept.append(text[done:start])
            dropped.append(line)
            done = end
    if not dropped:
        return block
    return replace(block, text="".join([*kept, text[done:]]), dropped=(*block.dropped, *dropped))

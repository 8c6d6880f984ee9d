"""The command line's flags for reading. Imports nothing heavy, for a quick --help."""

import argparse
import re
from decimal import Decimal
from fractions import Fraction

from hh_mpc.inputs.options import power_in


def whole_number(text: str) -> int:
    """A flag's value, such as 1000000, 1e6 or 2^20."""
    if power := power_in(text):
        return power
    if re.fullmatch(r"\d[\d_]{0,30}(\.\d+)?([eE]\+?\d{1,2})?", text):
        number = Fraction(Decimal(text.replace("_", "")))
        if number.denominator == 1:
            return int(number)
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number such as 5000, 1e10 or 2^40")


def add_arguments(group: argparse._ActionsContainer) -> None:
    """Add a flag for each field of ReadOptions except `real`, `max_value` and `decimals`."""
    add = group.add_argument
    add(
        "--key",
        metavar="COL",
        action="append",
        help="column of keys, by name or number from 1; alone, counts rows; "
        "repeat it for a composite key",
    )
    add(
        "--value",
        metavar="COL",
        action="append",
        help="column of values; alone, reads a vector; repeat it to add columns",
    )
    add(
        "--negate",
        action="store_true",
        help="count own values as negative, to find differences; with two files, the second's",
    )
    add("--ignore-currency", action="store_true", help="add values whatever a currency column says")
    add("--time", metavar="COL", help="column that orders a series, or none (default: detected)")
    add("--sheet", metavar="NAME", help="a workbook's sheet, by name or number from 1")
    add("--sql", metavar="QUERY", help="read the rows of a query, run by DuckDB, and no file")
    add("--database", metavar="URL", help="run --sql on this database, given as a SQLAlchemy URL")
    add(
        "--length",
        metavar="N",
        type=whole_number,
        help="read keys as positions 0 to N-1 of a vector",
    )
    add("--fold-case", action="store_true", help="ignore case in keys; both parties must agree")
    add("--delimiter", metavar="CHAR", help="a character, tab, space or none (default: detected)")
    add("--encoding", metavar="NAME", help="such as cp1251 or gbk (default: detected)")
    add(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether the first row names the columns (default: detected)",
    )
    add("--decimal", metavar="MARK", help="the decimal mark, '.' or ',' (default: detected)")
    add("--no-quotes", dest="quotes", action="store_false", help='read " as ordinary text')
    add("--gaps", choices=("zero", "skip"), help="what an empty value inside a vector means")
    add("--skip-rows", metavar="N", type=int, default=0, help="ignore the first N lines of a file")
    add("--skip-bad-rows", action="store_true", help="skip and count rows that cannot be read")
    add(
        "--skip-key",
        dest="skip_keys",
        metavar="KEY",
        action="append",
        default=[],
        help="leave out a key, such as a grand total; may be repeated",
    )
    add("--scheduler", metavar="ADDRESS", help="run the local steps on your own Dask cluster")

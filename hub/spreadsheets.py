"""Writing tables out: CSV in which text cannot turn into a formula."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable

from hub_protocol.errors import LimitExceeded
from hub_protocol.tables import Table

# As much as an import takes. A few long rows and columns would span far more than they hold.
MAX_AREA = 5_000_000

_NUMBER = re.compile(r"[-+]?\d[\d.,]*%?", re.ASCII)


def check_area(table: Table) -> None:
    if len(table) * len(table.columns) > MAX_AREA:
        what = "The table spans too many cells to be written out, counting the empty ones"
        raise LimitExceeded.of("max_table_area", MAX_AREA, what)


def table_as_csv(table: Table) -> str:
    check_area(table)
    return as_csv(table.grid(with_headings=True))


def as_csv(grid: Iterable[Iterable[str]]) -> str:
    """Every field is quoted, so that no locale's separator can begin a formula within one."""
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows([*map(_defused, row)] for row in grid)
    return text.getvalue()


def _defused(text: str) -> str:
    text = text.replace("\0", "")
    shown = (each for each in text if unicodedata.category(each)[0] not in "CZ")
    first = unicodedata.normalize("NFKC", next(shown, ""))
    is_formula = first.startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text)
    return f"'{text}" if is_formula or text.startswith(("\t", "\r", "\n")) else text

"""CSV in which text cannot turn into a formula."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable

_NUMBER = re.compile(r"[-+]?\d[\d.,]*%?", re.ASCII)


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

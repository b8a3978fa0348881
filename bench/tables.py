"""Results as a table, a column to a run."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from rich import box
from rich.table import Table
from rich.text import Text

_Result = TypeVar("_Result")


def table_of(
    headings: list[str], rows: dict[str, Callable[[_Result], str]], results: Sequence[_Result]
) -> Table:
    table = Table("", box=box.SIMPLE_HEAD)
    for heading in headings:
        table.add_column(heading, justify="right")
    for title, cell in rows.items():
        table.add_row(Text(title), *(Text(cell(result)) for result in results))
    return table


def figure(value: float | None, digits: int = 0, unit: str = "") -> str:
    return "not measured" if value is None else f"{value:,.{digits}f} {unit}".strip()

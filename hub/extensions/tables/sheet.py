"""What the readers of files give, and the limits that they keep."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from msgspec import Struct

from hub_protocol.errors import LimitExceeded

Value = str | int | float | bool
DecimalMark = Literal[".", ","]

MAX_FILE_BYTES = 32 * 1024 * 1024
MAX_UNPACKED_BYTES = 256 * 1024 * 1024
MAX_CELLS = 500_000
MAX_COLUMNS = 1000
# From the first filled cell to the last, empty ones included.
MAX_AREA = 5_000_000

_MAX_LISTED = 5


class Options(Struct, frozen=True, kw_only=True):
    """What is None is detected from the file."""

    sheet: str | int | None = None
    encoding: str | None = None
    separator: str | None = None
    header: bool | None = None
    decimal_mark: DecimalMark | None = None


class Row(NamedTuple):
    """`number` is its line or row in the file. An empty cell is an empty string."""

    number: int
    cells: list[Value]

    @property
    def filled(self) -> int:
        return sum(cell != "" for cell in self.cells)


@dataclass
class Sheet:
    """A workbook's has a `name`, and a text's a `separator`.

    One that `is_exact` is as the hub exports tables, so nothing in it is padding or a spelling.
    `spans` has the columns of the cells that are merged across, by the number of their row.
    """

    rows: list[Row]
    name: str | None = None
    names: list[str] = field(default_factory=list)
    separator: str | None = None
    is_exact: bool = False
    spans: dict[int, list[range]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise LimitExceeded.of("max_table_cells", MAX_CELLS, "The table has too many cells")


def check_area(count: int) -> None:
    if count > MAX_AREA:
        what = "The sheet spans too many cells, counting the empty ones between its values"
        raise LimitExceeded.of("max_sheet_area", MAX_AREA, what)


def short_list(items: list[str]) -> str:
    more = f" and {len(items) - _MAX_LISTED:,} more" if len(items) > _MAX_LISTED else ""
    return ", ".join(items[:_MAX_LISTED]) + more

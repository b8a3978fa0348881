"""An input as the canvas writes it, before it is converted."""

from typing import Any, Literal, NamedTuple

from msgspec import Struct

from hub.extensions.simulation.unit_hints import UnitHint


class InputSource(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A value as it is written. Its unit may be in it, in `unit_cell`, or among `units_near`.

    `decimal_mark`, `chosen_unit`, `model_unit` and `accept` are choices that its edge holds. With a
    `problem`, no value could be picked. It is `edited` if it differs from its page. One that
    follows a time series has `time`, and `given` is its first value.
    """

    name: str
    origin: Literal["row", "series", "node", "call"]
    given: Any
    col: str | None = None
    heading: str | None = None
    unit_cell: str | None = None
    unit_hints: list[str] = []
    units_near: list[UnitHint] = []
    multipliers: list[str] = []
    decimal_mark: Literal[".", ","] | None = None
    chosen_unit: str | None = None
    model_unit: str | None = None
    accept: str | None = None
    time: "TimeColumn | None" = None
    problem: str | None = None
    edge: str | None = None
    node: str | None = None
    row: int | None = None
    key: str | None = None
    source_ref: Any = None
    edited: bool = False


class TimeColumn(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """The times of a series that has this many `points`. `digest` is a hash of all its cells."""

    col: str
    heading: str
    chosen_unit: str | None = None
    interpolation: Literal["linear", "hold"]
    points: int
    digest: str


class Point(NamedTuple):
    """The cells of one row of a time series."""

    row: int
    time: Any
    value: Any
    unit_cell: str | None
    time_ref: Any
    value_ref: Any


class RawInput(InputSource, frozen=True, kw_only=True, omit_defaults=True):
    """It `is_outdated` if a revision of its document has changed a value that it cites."""

    points: list[Point] = []
    is_outdated: bool = False

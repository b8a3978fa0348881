"""The messages between the hub and a worker."""

from typing import Any, Literal

from msgspec import Struct

from hub_protocol.values import JsonObject

Kind = Literal["co-simulation", "model-exchange"]
ValueType = Literal["real", "integer", "boolean", "string", "enumeration"]

# Enough for about 400,000 variables.
MAX_MESSAGE_BYTES = 64 * 1024 * 1024
SERIES_FILE = "series.csv"


class DisplayUnit(Struct, frozen=True):
    """A value in it is `factor` times the model's or its inverse, plus `offset`."""

    name: str
    factor: float = 1.0
    offset: float = 0.0
    is_inverse: bool = False


class BaseUnit(Struct, frozen=True):
    """A value in SI units is `factor` times the model's, plus `offset`.

    It has no `exponents` if the model gives only its `display` units.
    """

    exponents: dict[str, int]
    factor: float
    offset: float
    display: list[DisplayUnit] = []


class Variable(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """An array has a `size`, an enumeration `options`, and a difference `is_relative`.

    In an array's `shape`, a name is that of the parameter that gives the length, which
    `is_structural`.
    """

    name: str
    type: ValueType
    unit: str | None = None
    default: Any = None
    description: str | None = None
    min: float | None = None
    max: float | None = None
    size: int | None = None
    shape: list[int | str] | None = None
    options: dict[str, int] | None = None
    is_relative: bool = False
    is_structural: bool = False
    is_discrete: bool = False


class Description(Struct, frozen=True, kw_only=True):
    """`problem` says why it cannot run on this hub. `states` can be given a start."""

    model_name: str
    description: str
    fmi_version: str
    kinds: list[Kind]
    platforms: list[str]
    problem: str | None
    start_time: float
    stop_time: float
    parameters: list[Variable]
    inputs: list[Variable]
    outputs: list[Variable]
    states: list[Variable]
    units: dict[str, BaseUnit]

    def settable(self) -> dict[str, Variable]:
        return {each.name: each for each in (*self.parameters, *self.inputs, *self.states)}


class TimeSeries(Struct, frozen=True):
    """Its times never fall, and one that stands twice is a jump. It ends with its end values."""

    time: list[float]
    values: list[float]
    is_held: bool


class Experiment(Struct, frozen=True, kw_only=True):
    kind: Kind
    start_time: float
    stop_time: float
    interval: float | None
    tolerance: float | None
    values: JsonObject
    series: dict[str, TimeSeries]
    outputs: list[str] | None


class Job(Struct, frozen=True, kw_only=True):
    """Without an `experiment`, the worker only describes the model, and runs none of its code."""

    archive: str
    folder: str
    experiment: Experiment | None
    seconds: float
    memory: int
    max_unpacked: int


class Curve(Struct, frozen=True, omit_defaults=True):
    """A series, thinned out so that its peaks stay. What is no finite number is null.

    In a sweep it has the number of its `run`.
    """

    name: str
    unit: str | None
    time: list[float]
    values: list[float | None]
    run: int | None = None


class Series(Struct, frozen=True, kw_only=True, tag=True):
    samples: int
    columns: list[str]
    units: dict[str, str]
    final: dict[str, float | None]
    plot: list[Curve]
    warnings: list[str]


class Described(Struct, tag=True):
    description: Description


class Progress(Struct, tag=True):
    time: float


class Failure(Struct, tag=True):
    code: str
    message: str
    details: JsonObject | None


WorkerMessage = Series | Described | Progress | Failure

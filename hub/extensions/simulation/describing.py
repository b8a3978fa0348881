"""Reads an FMU's model description. Only a worker imports this."""

import importlib
import math
from pathlib import Path
from typing import Any

import fmpy
from fmpy.model_description import read_model_description
from lxml import etree

from hub.extensions.simulation.archive import DESCRIPTION, Archive, invalid
from hub.extensions.simulation.messages import (
    BaseUnit,
    Description,
    DisplayUnit,
    Kind,
    ValueType,
    Variable,
)
from hub_protocol.errors import excerpt, problem_of
from hub_protocol.values import MAX_SAFE_INTEGER

_TYPES: dict[str, ValueType] = {
    **dict.fromkeys(("Real", "Float32", "Float64"), "real"),
    **{f"{sign}Int{bits}": "integer" for sign in ("", "U") for bits in (8, 16, 32, 64)},
    "Integer": "integer",
    "Boolean": "boolean",
    "String": "string",
    "Enumeration": "enumeration",
}
_BASES = ("kg", "m", "s", "A", "K", "mol", "cd", "rad")
_RELATIVE = "ModelVariables/*[(.|*)[@relativeQuantity='true' or @relativeQuantity='1']]/@name"
_INVERSE = "UnitDefinitions/Unit/DisplayUnit[@inverse='true' or @inverse='1']"
_PARAMETERS = ("parameter", "structuralParameter")
_MAX_TEXT = 200
_MAX_NAME = 1000
_MAX_LISTED_VALUES = 100


def read(archive: Archive, folder: Path) -> Any:
    """FMPy's model description. It is not held to the schema, which many exporters miss."""
    archive.unpack(folder, DESCRIPTION)
    try:
        root = etree.parse(folder / DESCRIPTION).getroot()
    except etree.XMLSyntaxError as error:
        raise invalid("damaged", f"{DESCRIPTION} is not XML: {problem_of(error.msg)}") from None
    if not (version := root.get("fmiVersion", "")).startswith(("2.", "3.")):
        found = f"FMI {excerpt(version)}" if version else "no FMI version"
        raise invalid("unsupported", f"The model has {found}. The hub runs only FMI 2 and 3.")
    try:
        model = read_model_description(str(folder / DESCRIPTION), validate=False)
    except MemoryError:
        raise
    except Exception as error:  # FMPy raises whatever it runs into.
        raise invalid("damaged", f"{DESCRIPTION} is not valid: {problem_of(error)}") from None
    relative = {*root.xpath(_RELATIVE)}  # FMPy reads this only of a type.
    for variable in model.modelVariables:
        variable.relativeQuantity = variable.name in relative or None
    inverse = {(it.getparent().get("name"), it.get("name")) for it in root.xpath(_INVERSE)}
    for unit in model.unitDefinitions:  # FMPy does not read which are inverse.
        unit.displayUnits = [
            DisplayUnit(it.name, it.factor, it.offset, (unit.name, it.name) in inverse)
            for it in unit.displayUnits
            if it.name and math.isfinite(it.factor + it.offset)
        ]
    return model


def interfaces_of(model: Any) -> dict[Kind, Any]:
    both: dict[Kind, Any] = {
        "co-simulation": model.coSimulation,
        "model-exchange": model.modelExchange,
    }
    return {kind: each for kind, each in both.items() if each is not None}


def missing_binary(archive: Archive, model: Any, kind: Kind) -> str | None:
    here = fmpy.platform if model.fmiVersion == "2.0" else fmpy.platform_tuple
    name = f"{interfaces_of(model)[kind].modelIdentifier}{fmpy.sharedLibraryExtension}"
    if (path := f"binaries/{here}/{name}") in archive.entries:
        return None
    others = ", ".join(each for each in _platforms(archive) if each != here)
    instead = f" It has binaries for {others}." if others else ""
    return f"The FMU has no binary for this hub's platform, {here}: it lacks {path[:200]}.{instead}"


def missing_solver(model: Any, kind: Kind) -> str | None:
    if kind != "model-exchange":
        return None
    try:
        importlib.import_module("fmpy.sundials")
    except (OSError, ImportError):
        way_out = "Run it as" if model.coSimulation else "Export the model for"
        return (
            f"Model exchange needs the solver CVode, and FMPy {fmpy.__version__} ships none that "
            f"loads on this hub's platform, {fmpy.platform_tuple}. {way_out} co-simulation."
        )
    return None


def describe(archive: Archive, model: Any) -> Description:
    if not (kinds := [*interfaces_of(model)]):
        raise invalid("unsupported", "The model offers neither co-simulation nor model exchange.")
    usable = [
        each for each in model.modelVariables if each.type in _TYPES and len(each.name) <= _MAX_NAME
    ]
    start = _number(getattr(model.defaultExperiment, "startTime", None)) or 0.0
    stop = _number(getattr(model.defaultExperiment, "stopTime", None))
    states = (it for it in usable if it.causality in ("local", "output") and it.initial == "exact")
    return Description(
        model_name=(model.modelName or "")[:_MAX_TEXT],
        description=(model.description or "")[: 5 * _MAX_TEXT],
        fmi_version=model.fmiVersion[:_MAX_TEXT],
        kinds=kinds,
        platforms=_platforms(archive),
        problem=missing_binary(archive, model, kinds[0]) or missing_solver(model, kinds[0]),
        start_time=start,
        stop_time=stop if stop is not None and stop > start else start + 1,
        parameters=[_variable(each) for each in usable if each.causality in _PARAMETERS],
        inputs=[_variable(each) for each in usable if each.causality == "input"],
        outputs=[_variable(each) for each in usable if each.causality == "output"],
        states=[_variable(each) for each in states if each.variability != "constant"],
        units={unit.name: _base_unit(unit) for unit in model.unitDefinitions if unit.name},
    )


def attribute(variable: Any, name: str) -> Any:
    """Its own, or else its type's."""
    own = getattr(variable, name, None)
    return getattr(variable.declaredType, name, None) if own is None else own


def _base_unit(unit: Any) -> BaseUnit:
    if (base := unit.baseUnit) is None:
        return BaseUnit({}, 1, 0, unit.displayUnits)
    exponents = {it: getattr(base, it) for it in _BASES if getattr(base, it)}
    return BaseUnit(exponents, base.factor, base.offset, unit.displayUnits)


def _platforms(archive: Archive) -> list[str]:
    paths = (name.split("/") for name in archive.entries)
    return sorted({it[1][:40] for it in paths if it[0] == "binaries" and len(it) > 2})[:20]


def _variable(variable: Any) -> Variable:
    type, size = _TYPES[variable.type], math.prod(variable.shape) if variable.shape else None
    dimensions = variable.dimensions or ()
    items = attribute(variable, "items") if type == "enumeration" else None
    shape = [
        it.variable.name if it.variable and it.variable.causality in _PARAMETERS else length
        for it, length in zip(dimensions, variable.shape or (), strict=True)
    ]
    is_input = variable.causality == "input"
    return Variable(
        name=variable.name,
        type=type,
        unit=attribute(variable, "unit") or None,
        default=_default(variable.start, type, size),
        description=(variable.description or "")[:_MAX_TEXT] or None,
        min=_number(attribute(variable, "min")),
        max=_number(attribute(variable, "max")),
        size=size,
        shape=shape or None,
        options={each.name: int(_number(each.value) or 0) for each in items} if items else None,
        is_relative=bool(attribute(variable, "relativeQuantity")),
        is_structural=variable.causality == "structuralParameter",
        is_discrete=is_input and variable.variability == "discrete",
    )


def _default(start: str | None, type: ValueType, size: int | None) -> Any:
    if start is None or type == "string":
        return start and start[: 5 * _MAX_TEXT]
    if size is not None:
        each = [_default(word, type, None) for word in start.split()]
        return each if len(each) <= _MAX_LISTED_VALUES else None
    if type == "boolean":
        return start.strip() in ("true", "1")
    number = _number(start)
    is_whole = type != "real" and number is not None and abs(number) <= MAX_SAFE_INTEGER
    return int(number or 0) if is_whole else number


def _number(text: str | None) -> float | None:
    try:
        return number if math.isfinite(number := float(text or "")) else None
    except ValueError:
        return None

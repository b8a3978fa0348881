"""Whether what an Operation step is given fits its input, by the operation graph's comparison."""

from collections.abc import Iterator, Sequence
from typing import Any

from hub.api.calls import Calls, Mismatch, schema_mismatches
from hub.extensions.workflows.fairness import check_cpu
from hub.extensions.workflows.plan import Plan, PlannedStep
from hub.extensions.workflows.references import Reference, Template, references_in
from hub.extensions.workflows.steps.kind import TEXT
from hub.extensions.workflows.steps.operation import Operation
from hub.extensions.workflows.variables import SYSTEM
from hub_protocol.operations import Schema
from hub_protocol.values import map_in, maps_in

_MAX_INDIRECTIONS = 16
# A value that is only sometimes absent may well be there when the step runs.
_UNCERTAIN = ("null", "optional")


def check_input(plan: Plan, step: PlannedStep, kind: Operation, calls: Calls) -> None:
    if (declaration := calls.declaration(kind.operation)) is None:
        return
    is_tool = any(step in each.tools for each in plan.steps.values())

    def mismatches(value: Any, wanted: Schema, path: str) -> Iterator[Mismatch]:
        check_cpu()
        if isinstance(value, dict | list):
            shape: Schema = {"type": "object" if isinstance(value, dict) else "array"}
            if found := [it for it in schema_mismatches(shape, wanted) if it.path == "$"]:
                yield Mismatch(path, found[0].expected, found[0].actual)
                return
            if isinstance(value, dict):
                yield from _field_mismatches(value, wanted, path, is_tool)
            for name in value if isinstance(value, dict) else range(len(value)):
                inner = schema_at(wanted, [str(name)])
                yield from mismatches(value[name], inner, f"{path}.{name}")
            return
        actual: Schema = {"const": value}
        is_literal = not any(references_in(value))
        if isinstance(value, Template):
            actual = {"const": str(value)} if is_literal else TEXT
            if (reference := value.lone_reference) is not None:
                actual = schema_of(plan, step.resolved(reference), calls)
        supplied = ("workspace",) if path == "input" else ()
        for each in schema_mismatches(actual, wanted, supplied=supplied):
            # Some text is given, and one of a few is wanted: the run will tell.
            if not (each.actual == "string" and each.expected.startswith('"')):
                yield Mismatch(path + each.path[1:], each.expected, each.actual)

    schema = declaration.input_schema
    given = {} if kind.input == "" else kind.input
    for each in mismatches(given, True if schema is None else schema, "input"):
        problem = f"{each.path} of {kind.operation} must be {each.expected}, and is {each.actual}"
        is_uncertain = each.actual in _UNCERTAIN
        plan.report(step, "wiring", problem, "warning" if is_uncertain else "error")


def schema_of(plan: Plan, reference: Reference, calls: Calls) -> Schema:
    if reference.step is None:
        return schema_at(SYSTEM.get(reference.name, True), reference.path)
    if (source := plan.steps.get(reference.step)) is None:
        return True
    if not isinstance(source.kind, Operation):
        return schema_at(source.kind.output_schemas().get(reference.name, True), reference.path)
    if (declaration := calls.declaration(source.kind.operation)) is None:
        return True
    schema = declaration.output_schema or True
    if declaration.type == "subscription":
        schema = {"type": "array", "items": schema, "$defs": map_in(schema, "$defs")}
    is_whole = reference.name == "result" and "result" not in fields_of(schema)
    return schema_at(schema, reference.path if is_whole else (reference.name, *reference.path))


def fields_of(schema: Schema | None) -> list[str]:
    return [*map_in(_plain(schema or True), "properties")]


def schema_at(schema: Schema, path: Sequence[str]) -> Schema:
    """That of a part of a value. Where it cannot tell, anything."""
    for segment in path:
        plain = _plain(schema)
        inner = map_in(plain, "properties").get(segment, plain.get("additionalProperties"))
        if plain.get("type") == "array":
            inner = None if "prefixItems" in plain else plain.get("items")
        if not isinstance(inner, dict):
            return True
        schema = inner | {"$defs": map_in(schema, "$defs")}
    return schema


def _plain(schema: Schema) -> dict[str, Any]:
    """Without `$ref`, and without the choice of null."""
    part = schema if isinstance(schema, dict) else {}
    for _ in range(_MAX_INDIRECTIONS):
        choices = [each for each in maps_in(part, "anyOf") if each.get("type") != "null"]
        if "$ref" in part:
            part = map_in(map_in(schema, "$defs"), str(part["$ref"]).removeprefix("#/$defs/"))
        elif len(choices) == 1:
            part = choices[0]
        else:
            return part
    return {}


def _field_mismatches(
    given: dict[str, Any], wanted: Schema, path: str, is_tool: bool
) -> Iterator[Mismatch]:
    plain, is_top = _plain(wanted), path == "input"
    required = plain.get("required")
    for name in required if isinstance(required, list) else ():
        if name not in given and not (is_top and (is_tool or name == "workspace")):
            yield Mismatch(f"{path}.{name}", "given", "missing")
    if plain.get("additionalProperties") is False and "patternProperties" not in plain:
        for name in given.keys() - map_in(plain, "properties").keys():
            yield Mismatch(f"{path}.{name}", "left out", "not one of its fields")

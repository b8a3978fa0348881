"""Whether what one JSON Schema allows has the structure that another needs."""

from collections.abc import Collection, Iterator
from typing import Any

import msgspec
from msgspec import Struct

from hub_protocol.operations import Schema
from hub_protocol.values import JsonObject

_MAX_STEPS = 20_000
_MAX_REPORTED = 20
_TYPES = {
    bool: "boolean",
    int: "integer",
    float: "number",
    str: "string",
    list: "array",
    dict: "object",
}
# These narrow values, not structure: an output that lacks one is worth a note, and no more.
_CONSTRAINTS = (
    "minimum",
    "maximum",
    "exclusiveMinimum",
    "exclusiveMaximum",
    "multipleOf",
    "minLength",
    "maxLength",
    "pattern",
    "format",
    "minItems",
    "maxItems",
    "uniqueItems",
    "not",
    "if",
)


class Mismatch(Struct, frozen=True):
    """A place where the output may not be what the input needs."""

    path: str
    expected: str
    actual: str


class Compatibility(Struct, frozen=True):
    """`compatible` is null where a schema says too little, or too much, for a check."""

    compatible: bool | None
    detail: str | None = None
    mismatches: list[Mismatch] = []


class _Undecidable(Exception):
    pass


_Finding = Mismatch | str


def compare(output: Schema | None, input: Schema | None, given: Collection[str]) -> Compatibility:
    """`given` are the input's fields that come from somewhere else."""
    comparison = _Comparison(output, input, given)
    try:
        if comparison.has_an_unknown_side():
            return Compatibility(None, "one of the schemas allows anything")
        findings = list(dict.fromkeys(comparison.check(output, input, "$")))
    except (_Undecidable, RecursionError):
        return Compatibility(None, "the schemas are too intricate to compare")
    mismatches = [each for each in findings if isinstance(each, Mismatch)]
    notes = [each for each in findings if isinstance(each, str)]
    detail = "; ".join(notes[:_MAX_REPORTED]) or None
    return Compatibility(not mismatches, detail, mismatches[:_MAX_REPORTED])


class _Comparison:
    def __init__(self, output: Schema | None, input: Schema | None, given: Collection[str]) -> None:
        self._output = output
        self._input = input
        self._given = given
        self._steps = 0
        self._under_way: set[tuple[int, int]] = set()

    def has_an_unknown_side(self) -> bool:
        sides = (self._forms(root, root) for root in (self._output, self._input))
        return any("type" not in form for forms in sides for form in forms)

    def check(self, output: Any, input: Any, path: str) -> list[_Finding]:
        pair = (id(output), id(input))
        if pair in self._under_way:  # A recursive type fits if all the rest of it does.
            return []
        self._under_way.add(pair)
        wanted = self._forms(input, self._input)
        findings = []
        if all("type" in form for form in wanted):
            for form in self._forms(output, self._output):
                findings += self._fit(form, wanted, path)
        self._under_way.remove(pair)
        return findings

    def _fit(self, actual: JsonObject, wanted: list[JsonObject], path: str) -> list[_Finding]:
        if "type" not in actual:
            return [f"{path} may be anything"]
        attempts = [
            list(self._inside(actual, each, path)) for each in wanted if _is_a(actual, each)
        ]
        if not attempts:
            expected = " or ".join(dict.fromkeys(map(_describe, wanted))) or "nothing"
            return [Mismatch(path, expected, _describe(actual))]
        return min(attempts, key=lambda found: sum(isinstance(each, Mismatch) for each in found))

    def _inside(self, actual: JsonObject, wanted: JsonObject, path: str) -> Iterator[_Finding]:
        self._step()
        for name in _CONSTRAINTS:
            if name in wanted and actual.get(name) != wanted[name]:
                yield f"{path} must also meet {name}"
        if wanted["type"] == "object":
            yield from self._fields(actual, wanted, path)
        elif wanted["type"] == "array":
            has, needs = actual.get("prefixItems", []), wanted.get("prefixItems", [])
            for index in range(max(len(has), len(needs))):
                output = has[index] if index < len(has) else actual.get("items")
                input = needs[index] if index < len(needs) else wanted.get("items")
                yield from self.check(output, input, f"{path}[{index}]")
            if actual.get("maxItems", len(has) + 1) > len(has):
                yield from self.check(actual.get("items"), wanted.get("items"), f"{path}[]")

    def _fields(self, actual: JsonObject, wanted: JsonObject, path: str) -> Iterator[_Finding]:
        has, needs = actual.get("properties", {}), wanted.get("properties", {})
        has_others, takes_others = (each.get("additionalProperties") for each in (actual, wanted))
        given = self._given if path == "$" else ()
        for name in wanted.get("required", ()):
            if name not in actual.get("required", ()) and name not in given:
                forms = self._forms(needs.get(name), self._input)
                expected = " or ".join(dict.fromkeys(map(_describe, forms)))
                yield Mismatch(f"{path}.{name}", expected, "optional" if name in has else "missing")
        for name in [each for each in has if each not in given]:
            if name in needs or isinstance(takes_others, dict):
                yield from self.check(has[name], needs.get(name, takes_others), f"{path}.{name}")
            else:
                yield f"the output has the extra field {path}.{name}"
        if isinstance(has_others, dict):
            for name in [each for each in needs if each not in has and each not in given]:
                yield from self.check(has_others, needs[name], f"{path}.{name}")
            if isinstance(takes_others, dict):
                yield from self.check(has_others, takes_others, f"{path}.*")

    def _forms(self, schema: Any, root: Any) -> list[JsonObject]:
        """The schema as alternatives, each of one type or one value. No type means any."""
        self._step()
        if schema is False:
            return []
        if not isinstance(schema, dict):
            return [{}]
        rest = dict(schema)
        if "$ref" in rest:
            return self._all_of([_follow(rest.pop("$ref"), root), rest], root)
        if "allOf" in rest:
            return self._all_of([*rest.pop("allOf"), rest], root)
        for keyword in ("anyOf", "oneOf"):
            if (choices := rest.pop(keyword, None)) is not None:
                return [form for each in choices for form in self._all_of([each, rest], root)]
        if "const" in rest or "enum" in rest:
            values = [rest["const"]] if "const" in rest else rest["enum"]
            return [{"type": _TYPES.get(type(value), "null"), "const": value} for value in values]
        implied = "object" if {"properties", "required"} & rest.keys() else None
        kinds = rest.get("type", "array" if "items" in rest else implied)
        if kinds is None:
            return [rest]
        return [{**rest, "type": kind} for kind in (kinds if isinstance(kinds, list) else [kinds])]

    def _all_of(self, schemas: list[Any], root: Any) -> list[JsonObject]:
        merged: list[JsonObject] = [{}]
        for schema in schemas:
            forms = self._forms(schema, root)
            self._step(len(merged) * len(forms))
            merged = [both for a in merged for b in forms if (both := _both(a, b)) is not None]
        return merged

    def _step(self, count: int = 1) -> None:
        self._steps += count
        if self._steps > _MAX_STEPS:
            raise _Undecidable


def _both(first: JsonObject, second: JsonObject) -> JsonObject | None:
    """None if no value is of both forms."""
    both = first | second
    if "type" in first and "type" in second:
        if not _is_a(first, second) and not _is_a(second, first):
            return None
        both["type"] = (first if _is_a(first, second) else second)["type"]
    if "properties" in first and "properties" in second:
        one, other = first["properties"], second["properties"]
        shared = {name: {"allOf": [one[name], other[name]]} for name in one if name in other}
        both["properties"] = one | other | shared
    both["required"] = [*first.get("required", ()), *second.get("required", ())]
    return both


def _is_a(actual: JsonObject, wanted: JsonObject) -> bool:
    if "const" in wanted and (actual["type"] != "null" and actual.get("const") != wanted["const"]):
        return False
    return bool(wanted["type"] in (actual["type"], actual["type"] == "integer" and "number"))


def _follow(reference: Any, root: Any) -> Any:
    if reference != "#" and not str(reference).startswith("#/"):
        raise _Undecidable
    try:
        for step in reference.split("/")[1:]:
            step = step.replace("~1", "/").replace("~0", "~")
            root = root[int(step) if isinstance(root, list) else step]
    except (LookupError, TypeError, ValueError):
        raise _Undecidable from None
    return root


def _describe(form: JsonObject) -> str:
    if "const" in form:
        return msgspec.json.encode(form["const"]).decode()[:60]
    return str(form.get("type", "anything"))

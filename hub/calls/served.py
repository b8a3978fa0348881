"""An operation that spokes serve: who gets the next call, and the checks on what passes."""

import re
from collections import deque
from collections.abc import AsyncGenerator, Callable, Iterable
from contextlib import aclosing
from typing import Any, Protocol

import jsonschema_rs

from hub.calls.call import Call
from hub.calls.registry import Operation
from hub.calls.spoke import Spoke
from hub.limits.usage import Charges
from hub.limits.weights import weigh
from hub_protocol import JSON, HubError, errors, frames
from hub_protocol.counting import count_json
from hub_protocol.operations import Declaration, Schema, bad_output, invalid_input

_MAX_BACKTRACKING = 100_000
_MAX_STEPS = 50_000
_DEFINITIONS = ("$defs", "definitions")
_BRANCHING = re.compile(rb'"(anyOf|oneOf)"')

_Check = Callable[[Any], None]


class Provider(Protocol):
    """A spoke, or another server's spokes."""

    @property
    def load(self) -> float: ...

    def serve(self, call: Call) -> AsyncGenerator[frames.Envelope, None]: ...


class NotDelivered(Exception):
    """The call never reached a spoke, so another may have it."""


class SpokeOperation:
    """`remote_providers` has the other servers that serve it. Building it blocks."""

    def __init__(self, declaration: Declaration) -> None:
        self.declaration = declaration
        # Its validators take several times the memory of its schemas.
        self.weight = 4 * weigh(declaration)
        self.charges = Charges()
        self.spokes: deque[Spoke] = deque()
        self.remote_providers: deque[Provider] = deque()
        self._check_input = _checker(declaration.name, "input_schema", declaration.input_schema)
        self._check_output = _checker(declaration.name, "output_schema", declaration.output_schema)

    def operation(self) -> Operation:
        return Operation(self.declaration, "spoke", self._check_input, self._run)

    async def _run(self, call: Call, _: object) -> AsyncGenerator[frames.Envelope, None]:
        # Among the least busy, each takes its turn, and this server's own come first.
        self.spokes.rotate()
        self.remote_providers.rotate()
        tried: list[Provider] = []
        problem = f"the last spoke of {self.declaration.name} has left"
        while providers := self._providers(call, tried):
            tried.append(provider := min(providers, key=lambda each: each.load))
            try:
                async with aclosing(provider.serve(call)) as outputs:
                    async for output in outputs:
                        yield self._checked(output)
                return
            except NotDelivered as reason:
                problem = f"{self.declaration.name} was not called: {reason}"
        raise errors.SpokeDisconnected(problem)

    def _providers(self, call: Call, tried: list[Provider]) -> list[Provider]:
        providers = (*self.spokes, *(() if call.is_proxy else self.remote_providers))
        return [each for each in providers if each not in tried]

    def _checked(self, output: frames.Envelope) -> frames.Envelope:
        try:
            self._check_output(output.data)
        except HubError as problem:
            raise bad_output(problem) from None
        return output


def _checker(operation: str, part: str, schema: Schema | None) -> _Check:
    if (steps := _steps_in(schema)) > _MAX_STEPS:
        what = f"{operation}: {part} is too large once its references are written out"
        raise errors.LimitExceeded.of("max_schema_parts", _MAX_STEPS, what)
    # The error of such a choice holds the errors of all that is inside it.
    branches = _BRANCHING.search(JSON.encode(schema)) is not None
    try:
        validator = jsonschema_rs.validator_for(
            True if schema is None else schema,
            offline=True,  # A `$ref` must not make the hub fetch a URL or read a file.
            mask="the value",
            pattern_options=jsonschema_rs.FancyRegexOptions(backtrack_limit=_MAX_BACKTRACKING),
        )
    except (ValueError, jsonschema_rs.ReferencingError) as error:
        problem = errors.problem_of(str(error).partition("\n")[0])
        raise errors.ValidationError(
            f"{operation}: {part} is not a valid JSON Schema: {problem}"
        ) from None

    def check(value: Any) -> None:
        if validator.is_valid(value):
            return
        problems: Iterable[jsonschema_rs.ValidationError] = []
        if count_json(JSON.encode(value)).values * steps <= _MAX_STEPS:
            problems = validator.iter_errors(value)  # It finds all of them before it gives one.
        elif not branches:
            try:
                validator.validate(value)
            except jsonschema_rs.ValidationError as first:
                problems = [first]
        found = [(each.instance_path, each.message) for each in problems]
        raise invalid_input(found or [([], "the value does not match the schema")])

    return check


def _steps_in(schema: Any) -> int:
    """How many parts it has with its own references written out, each cycle once."""
    targets = {"#": schema}
    for where in _DEFINITIONS if isinstance(schema, dict) else ():
        if isinstance(named := schema.get(where), dict):
            targets |= {f"#/{where}/{name}": each for name, each in named.items()}
    known: dict[str, int] = {"#": 0}

    def steps(part: Any) -> int:
        if isinstance(part, list):
            return sum(map(steps, part))
        if not isinstance(part, dict):
            return 0
        count = 1 + sum(steps(each) for name, each in part.items() if name not in _DEFINITIONS)
        if isinstance(name := part.get("$ref"), str) and name in targets:
            if name not in known:
                known[name] = 0
                known[name] = steps(targets[name])
            count += known[name]
        return count

    try:
        return max(steps(schema), 1)
    except RecursionError:
        return _MAX_STEPS + 1

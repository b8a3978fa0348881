"""An operation that spokes serve: who gets the next call, and the checks on what passes."""

from collections import deque
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from typing import Any, Protocol

import jsonschema_rs

from hub.calls.call import Call
from hub.calls.registry import Operation
from hub.calls.spoke import Spoke
from hub_protocol import HubError, errors, frames
from hub_protocol.operations import Declaration, Schema, bad_output, invalid_input

_MAX_BACKTRACKING = 100_000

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
        if not validator.is_valid(value):
            problems = validator.iter_errors(value)
            raise invalid_input((each.instance_path, each.message) for each in problems)

    return check

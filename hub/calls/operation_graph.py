"""Which operation's output can be which one's input. The graph may have cycles; a template not."""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise, permutations
from typing import Literal

from msgspec import Struct

from hub.calls.compatibility import Mismatch, compare
from hub_protocol.operations import Declaration
from hub_protocol.values import JsonObject


class OperationGraph(Struct, kw_only=True):
    """In graphology's JSON."""

    options: JsonObject
    attributes: JsonObject = {}
    nodes: list[JsonObject]
    edges: list[JsonObject]


class Problem(Struct, frozen=True):
    """What is wrong at a step, counted from 0."""

    step: int
    kind: Literal["unknown_operation", "cycle", "incompatible"]
    message: str
    mismatches: list[Mismatch] = []


class TemplateCheck(Struct, frozen=True):
    """`unchecked` are the steps whose input could not be compared with the output before."""

    valid: bool
    problems: list[Problem]
    unchecked: list[int]


def operation_graph(operations: Sequence[Declaration], given: Collection[str]) -> OperationGraph:
    """A pair that cannot be checked has no edge."""
    nodes = [
        {
            "key": each.name,
            "attributes": {
                "namespace": each.namespace,
                "name": each.name.partition(".")[2],
                "type": each.type,
                "inputSchema": each.input_schema,
                "outputSchema": each.output_schema,
            },
        }
        for each in operations
    ]
    edges = [
        {
            "key": f"{source.name}->{target.name}",
            "source": source.name,
            "target": target.name,
            "attributes": {
                "edgeType": "typed",
                "compatible": fit.compatible,
                "detail": fit.detail,
                "mismatches": fit.mismatches,
            },
        }
        for source, target in permutations(operations, 2)
        if (fit := compare(source.output_schema, target.input_schema, given)).compatible is not None
    ]
    options = {"type": "directed", "multi": False, "allowSelfLoops": False}
    return OperationGraph(options=options, nodes=nodes, edges=edges)


def validate_template(
    steps: Sequence[str], known: Mapping[str, Declaration], given: Collection[str]
) -> TemplateCheck:
    problems = []
    unchecked = []
    for step, name in enumerate(steps):
        if name not in known:
            problems.append(Problem(step, "unknown_operation", f"there is no operation {name}"))
        elif (first := steps.index(name)) < step:
            problems.append(Problem(step, "cycle", f"{name} is already used as step {first}"))
    for step, (source, target) in enumerate(pairwise(steps), 1):
        if source in known and target in known:
            fit = compare(known[source].output_schema, known[target].input_schema, given)
            if fit.compatible is None:
                unchecked.append(step)
            elif not fit.compatible:
                message = f"the output of {source} does not fit the input of {target}"
                problems.append(Problem(step, "incompatible", message, fit.mismatches))
    return TemplateCheck(not problems, sorted(problems, key=lambda each: each.step), unchecked)

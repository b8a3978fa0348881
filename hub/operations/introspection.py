"""`operations.*`: what can be called, and what fits after what."""

import asyncio
from collections.abc import Sequence
from typing import Annotated

from msgspec import Struct
from msgspec.structs import asdict
from pydantic import Field

from hub.calls import compatibility, operation_graph
from hub.calls.compatibility import Compatibility
from hub.calls.fields import Id
from hub.calls.operation_graph import OperationGraph, TemplateCheck
from hub.calls.registry import Operation, OperationRegistry
from hub_protocol import Access, Namespace, Tool
from hub_protocol.errors import LimitExceeded
from hub_protocol.operations import Declaration, OperationType

operations = Namespace("operations")

MAX_GRAPH_OPERATIONS = 300

Given = Annotated[
    Sequence[Id], Field(max_length=100, description="Input fields that come from elsewhere")
]


class Summary(Struct, omit_defaults=True):
    """`tool` says that it is on the MCP tool list, and `tool_options` how MCP calls it."""

    name: str
    type: OperationType
    description: str | None
    source: str
    tool: bool
    tool_options: Tool | None = None


class Listing(Struct):
    operations: list[Summary]


class Described(Declaration, frozen=True, kw_only=True):
    """An operation, with its schemas, access rule and errors."""

    source: str
    tool: bool
    tool_options: Tool | None = None


class Descriptions(Struct):
    operations: list[Described]


@operations.query(name="list", access=Access(), tool=True)
async def list_all(
    registry: OperationRegistry,
    query: Annotated[str, Field(description="Words that its name or description must have")] = "",
) -> Listing:
    """List or search every operation: the hub's own, and those that connected spokes serve."""
    words = set(query.casefold().split()[:20])
    summaries = map(_summary, registry)
    return Listing([each for each in summaries if _has_all(each, words)])


@operations.query(access=Access(), tool=True)
async def describe(
    registry: OperationRegistry, operations: Annotated[list[str], Field(max_length=1000)]
) -> Descriptions:
    """Show the input and output schemas, access rule and errors of operations, by their names."""
    return Descriptions([_described(registry.find(name)) for name in dict.fromkeys(operations)])


@operations.query(access=Access())
async def compare(
    registry: OperationRegistry, source: str, target: str, given: Given = ("workspace",)
) -> Compatibility:
    """Tell whether the output of source fits the input of target, and name each mismatch."""
    output = registry.find(source).declaration.output_schema
    input = registry.find(target).declaration.input_schema
    return await asyncio.to_thread(compatibility.compare, output, input, given)


@operations.query(access=Access())
async def graph(
    registry: OperationRegistry, namespaces: list[str] | None = None, given: Given = ("workspace",)
) -> OperationGraph:
    """Compare every pair of operations, or of those in some namespaces, in graphology's JSON."""
    every = [each.declaration for each in registry]
    chosen = [each for each in every if namespaces is None or each.namespace in namespaces]
    if len(chosen) > MAX_GRAPH_OPERATIONS:
        what = "there are too many operations; name some namespaces"
        raise LimitExceeded.of("max_graph_operations", MAX_GRAPH_OPERATIONS, what)
    return await asyncio.to_thread(operation_graph.operation_graph, chosen, given)


@operations.query(access=Access())
async def validate_template(
    registry: OperationRegistry,
    steps: Annotated[list[Id], Field(min_length=1, max_length=MAX_GRAPH_OPERATIONS)],
    given: Given = ("workspace",),
) -> TemplateCheck:
    """Check a sequence of operations: each exists, comes once, and takes the output before it."""
    known = {each.declaration.name: each.declaration for each in registry}
    return await asyncio.to_thread(operation_graph.validate_template, steps, known, given)


def _summary(operation: Operation) -> Summary:
    known, tool = operation.declaration, operation.tool
    is_listed = tool is not None and tool.listed
    return Summary(known.name, known.type, known.description, operation.source, is_listed, tool)


def _has_all(summary: Summary, words: set[str]) -> bool:
    text = f"{summary.name} {summary.description or ''}".casefold()
    return all(word in text for word in words)


def _described(operation: Operation) -> Described:
    return Described(
        **asdict(operation.declaration),
        source=operation.source,
        tool=operation.tool is not None and operation.tool.listed,
        tool_options=operation.tool,
    )

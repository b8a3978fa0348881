"""The values that a canvas gives to a model: typed into its node, or fed from rows of tables."""

import re
from typing import Any, Literal, NamedTuple

from msgspec import Struct

from hub.extensions.simulation.rows import fields_of, key_of
from hub_protocol import Edge, Node, Workspace
from hub_protocol.anchors import Tables, tables_in
from hub_protocol.errors import excerpt
from hub_protocol.tables import Table, row_named_by
from hub_protocol.values import JsonObject, map_in
from hub_protocol.work import checkpoint

MODEL_TYPE, RESULT_TYPE = "fmu:model", "fmu:result"
FORMAT = 1

_VARIABLE = re.compile(r"(?:parameter|input):(.+)", re.DOTALL)


class RawInput(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A value as it is written. Its unit may be in it, in `unit_cell`, or among `unit_hints`.

    With a `problem`, no value could be picked. It is `edited` if it differs from its page.
    """

    name: str
    origin: Literal["row", "node", "call"]
    given: Any
    unit_cell: str | None = None
    unit_hints: list[str] = []
    decimal_mark: Literal[".", ","] | None = None
    problem: str | None = None
    edge: str | None = None
    node: str | None = None
    row: int | None = None
    key: str | None = None
    source_ref: Any = None
    edited: bool = False


class Feed(NamedTuple):
    """`row` is an id, or a position."""

    name: str
    table: Node
    row: str | int


def raw_inputs_of(
    state: Workspace, model: Node, tables: Tables | None = None
) -> dict[str, RawInput]:
    """A value from a row overrides one that is typed into the node. Models can share `tables`."""
    typed = {
        name: RawInput(name=name, origin="node", given=value)
        for name, value in map_in(model.data, "values").items()
        if value != ""
    }
    fed, tables = dict[str, RawInput](), tables or tables_in(state.nodes.get)
    for edge in map(state.edges.__getitem__, sorted(state.edges_at(model.id))):
        checkpoint()
        if (feed := feed_of(state, edge)) is not None and feed.table is not model:
            fed[feed.name] = (
                RawInput(
                    name=feed.name,
                    origin="row",
                    given=None,
                    problem="several edges lead to it: remove all but one",
                )
                if feed.name in fed
                else _read_feed(feed, edge, tables)
            )
    return typed | fed


def feed_of(state: Workspace, edge: Edge) -> Feed | None:
    """It may have been drawn from either end."""
    ends = (edge.source, edge.source_handle or ""), (edge.target, edge.target_handle or "")
    for (table, row), (model, handle) in (ends, ends[::-1]):
        is_settable = handle and not handle.startswith("output:") and model != table
        if (
            is_settable
            and (at := row_named_by(row)) is not None
            and state.nodes[model].node_type == MODEL_TYPE
        ):
            named = _VARIABLE.fullmatch(handle)
            return Feed(named[1] if named else handle, state.nodes[table], at)
    return None


def _read_feed(feed: Feed, edge: Edge, tables: Tables) -> RawInput:
    mark, table = edge.data.get("decimal_mark"), tables(feed.table.id) or Table({})
    fields: JsonObject = {"name": feed.name, "origin": "row", "edge": edge.id, "given": None}
    at, is_by_position = table.index_of(feed.row), isinstance(feed.row, int)
    fields |= {"node": feed.table.id, "row": feed.row if is_by_position else at}
    if at is None:
        problem = (
            f"its table has no row {feed.row}" if is_by_position else "its row has been removed"
        )
        return RawInput(problem=problem, **fields)
    key = key_of(table.row(at) or {})
    fields |= {"key": key, "decimal_mark": mark if mark in (".", ",") else None}
    if is_by_position and (drawn := edge.data.get("key") or key) != key:
        problem = (
            f"its row was {excerpt(str(drawn))} and is now {excerpt(key)}: draw the edge again"
        )
        return RawInput(problem=problem, **fields)
    return RawInput(**fields | fields_of(table, at, edge.data.get("col"))[0])

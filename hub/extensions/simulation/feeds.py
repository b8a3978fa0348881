"""The values that a canvas gives to a model: typed into its node, or fed from tables."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from msgspec.structs import replace

from hub.extensions.simulation import rows, series_feeds
from hub.extensions.simulation.raw_inputs import RawInput
from hub_protocol import Edge, Node, Workspace
from hub_protocol.anchors import Tables, tables_in
from hub_protocol.errors import excerpt
from hub_protocol.revisions import OutdatedCitations
from hub_protocol.tables import Table, row_named_by
from hub_protocol.values import JsonObject, map_in
from hub_protocol.work import checkpoint

MODEL_TYPE, RESULT_TYPE = "fmu:model", "fmu:result"
FORMAT = 1
# The `kind` of an edge that feeds a time series.
SERIES = "series"

_VARIABLE = re.compile(r"(?:parameter|input):(.+)", re.DOTALL)
# The fields of an input that are texts in its edge's data.
_CHOICES = {"chosen_unit": "unit", "model_unit": "model_unit", "accept": "accept"}


class Feed(NamedTuple):
    """`row` is an id or a position. A time series has none."""

    name: str
    table: Node
    row: str | int | None


def raw_inputs_of(
    state: Workspace, model: Node, tables: Tables | None = None
) -> dict[str, RawInput]:
    """A value from a table overrides one that is typed into the node. Models can share `tables`."""
    typed = {
        name: RawInput(name=name, origin="node", given=value)
        for name, value in map_in(model.data, "values").items()
        if value != ""
    }
    fed, tables = dict[str, RawInput](), tables or tables_in(state.nodes.get)
    room = series_feeds.MAX_POINTS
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
                else _read_feed(feed, edge.id, edge.data, tables, room)
            )
            room -= len(tables(feed.table.id) or ()) if feed.row is None else 0
    return typed | fed


def with_choices(state: Workspace, fed: RawInput, choices: JsonObject, tables: Tables) -> RawInput:
    """What a feed would give if its edge had these in its data."""
    edge = state.edges.get(fed.edge or "")
    if edge is None or (feed := feed_of(state, edge)) is None:
        return fed
    return _read_feed(feed, edge.id, edge.data | choices, tables, series_feeds.MAX_POINTS)


def cites_outdated(raw: RawInput, outdated: OutdatedCitations) -> bool:
    refs = (ref for point in raw.points for ref in (point.time_ref, point.value_ref))
    return any(ref in outdated for ref in (raw.source_ref, *refs))


def with_outdated(state: Workspace, inputs: Iterable[RawInput]) -> list[RawInput]:
    outdated = OutdatedCitations(state)
    return [replace(it, is_outdated=True) if cites_outdated(it, outdated) else it for it in inputs]


def feed_of(state: Workspace, edge: Edge) -> Feed | None:
    """It may have been drawn from either end."""
    ends = (edge.source, edge.source_handle or ""), (edge.target, edge.target_handle or "")
    for (table, row), (model, handle) in (ends, ends[::-1]):
        is_settable = handle and not handle.startswith("output:") and model != table
        at = row_named_by(row)
        if (
            is_settable
            and (at is not None or edge.data.get("kind") == SERIES)
            and state.nodes[model].node_type == MODEL_TYPE
        ):
            named = _VARIABLE.fullmatch(handle)
            return Feed(named[1] if named else handle, state.nodes[table], at)
    return None


def _read_feed(feed: Feed, edge: str, choices: JsonObject, tables: Tables, room: int) -> RawInput:
    mark, table = choices.get("decimal_mark"), tables(feed.table.id) or Table({})
    fields: JsonObject = {"name": feed.name, "origin": "row", "edge": edge, "given": None}
    fields |= {"node": feed.table.id, "decimal_mark": mark if mark in (".", ",") else None}
    for field, name in _CHOICES.items():
        if isinstance(text := choices.get(name), str) and text.strip():
            fields[field] = text[: rows.MAX_CELL]
    if feed.row is None:
        fields["origin"] = "series"
        return RawInput(**fields | series_feeds.fields_of(table, feed.name, choices, room))
    at, is_by_position = table.index_of(feed.row), isinstance(feed.row, int)
    fields["row"] = feed.row if is_by_position else at
    if at is None:
        problem = (
            f"its table has no row {feed.row}" if is_by_position else "its row has been removed"
        )
        return RawInput(problem=problem, **fields)
    key = fields["key"] = rows.key_of(table.row(at) or {})
    if is_by_position and (drawn := choices.get("key") or key) != key:
        problem = (
            f"its row was {excerpt(str(drawn))} and is now {excerpt(key)}: draw the edge again"
        )
        return RawInput(problem=problem, **fields)
    return RawInput(**fields | rows.fields_of(table, at, choices.get("col"))[0])

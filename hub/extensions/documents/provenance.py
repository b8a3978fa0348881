"""From a result back to the boxes on the pages that it came from."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Any, Literal

from msgspec import Struct
from pydantic import Field

from hub.api import READ, Id, Slug, Workspaces
from hub.api.jobs import Requester, in_thread
from hub.extensions.documents.limits import ReadSlots
from hub_protocol import Context, Edge, Namespace, Node, Workspace, errors
from hub_protocol.tables import Cell, listed_cells, stored_cells
from hub_protocol.values import JsonObject, map_in, maps_in

provenance = Namespace("documents")

MAX_SOURCES = 200

_RESULT, _WORKFLOW = "fmu:result", "workflow:flow"


class Source(Struct, kw_only=True):
    """A value or a passage, as it was used. `name` is the input's, or the row's.

    It is `verified` if the quote stands in `bbox`, and `edited` if what was used is not that quote.
    """

    name: str | None = None
    text: str
    value: Any = None
    unit: str | None = None
    node: str | None = None
    version: int | None = None
    source_ref: JsonObject
    document: str | None = None
    bbox: list[float] | None = None
    verified: bool = False
    edited: bool = False
    message: str = ""


class Trace(Struct, kw_only=True):
    """`id` is the node's or the run's. `unsourced` names the inputs that came from no document."""

    kind: Literal["simulation", "workflow", "node"]
    id: str
    stale: bool = False
    sources: list[Source]
    unsourced: list[str] = []
    truncated: bool = False


@provenance.query(access=READ, errors=[errors.NodeNotFound, errors.RunNotFound])
async def trace(
    context: Context,
    workspaces: Workspaces,
    slots: ReadSlots,
    workspace: Slug,
    result: Annotated[
        Id,
        Field(description="A simulation's node or CSV hash, a workflow or its run, or any node"),
    ],
) -> Trace:
    """Trace a result back to the boxes on the PDF pages that it came from, and check each."""
    found, requester = None, Requester(workspace, context.identity.id)
    async with slots.slot(requester):
        async with workspaces.read(workspace) as state:
            node, results = _node_named(state, result), state.nodes_of_type(_RESULT)
            edges = [*map(state.edges.__getitem__, state.edges_at(node.id))] if node else []
        if node is not None and node.node_type != _WORKFLOW:
            found = await in_thread(_of_node, node, edges)
    if found is None:
        id, run = await _run_named(context, workspace, result, is_workflow=node is not None)
        async with slots.slot(requester):
            found = await in_thread(_of_run, id, run, results)
    found.truncated, found.sources = len(found.sources) > MAX_SOURCES, found.sources[:MAX_SOURCES]
    names: dict[str, str | None] = {}
    for source in found.sources:
        about = {"workspace": workspace, "source_ref": source.source_ref}
        verdict = await context.call("documents.verify", about)
        source.verified, source.message = verdict["verified"], verdict["message"]
        source.bbox = verdict["bbox"] if source.verified else None
        if (slug := str(source.source_ref.get("slug"))) not in names:
            names[slug] = None
            with suppress(errors.DocumentNotFound, errors.ValidationError):
                about = {"workspace": workspace, "slug": slug}
                names[slug] = (await context.call("documents.get", about))["name"]
        source.document = names[slug]
    return found


def _node_named(state: Workspace, name: str) -> Node | None:
    """Two runs may give the same series. Then its hash means the later."""
    results = reversed(state.nodes_of_type(_RESULT))
    return state.nodes.get(name) or next(
        (it for it in results if it.data.get("blob") == name), None
    )


def _of_node(node: Node, edges: list[Edge]) -> Trace:
    if node.node_type != _RESULT:
        return Trace(kind="node", id=node.id, sources=[*_cited_by(node, edges)])
    return _of_result(node)


def _of_result(node: Node) -> Trace:
    inputs = maps_in(node.data, "inputs")
    return Trace(
        kind="simulation",
        id=node.id,
        stale=bool(node.data.get("stale")),
        sources=[_of_input(each) for each in inputs if map_in(each, "source_ref")],
        unsourced=[str(each.get("name")) for each in inputs if not map_in(each, "source_ref")],
    )


def _of_input(input: JsonObject) -> Source:
    text, ref = str(input.get("given")), input["source_ref"]
    used: JsonObject = {
        name: input.get(name) for name in ("name", "value", "unit", "node", "version")
    }
    return Source(
        text=text, source_ref=ref, edited=bool(input.get("edited")) or _is_edited(text, ref), **used
    )


def _is_edited(text: str, ref: JsonObject) -> bool:
    """A cell is quoted whole. A row or a sentence may have more around the value."""
    used, quote = " ".join(text.split()), " ".join(str(ref.get("quote") or text).split())
    return used != quote if "cell" in ref else f" {used} " not in f" {quote.rstrip('.,;')} "


def _cited_by(node: Node, edges: list[Edge]) -> Iterator[Source]:
    edges = sorted(edges, key=lambda edge: edge.id)
    holders = [
        *maps_in(node.data, "rows"),
        node.data,
        *(it.data for it in edges if it.source == node.id),
    ]
    seen: list[JsonObject] = []
    for holder in holders:
        if len(seen) <= MAX_SOURCES and (ref := map_in(holder, "source_ref")) and ref not in seen:
            seen.append(ref)
            name = None if holder.get("key") is None else str(holder["key"])
            cells = (
                stored_cells(holder) if listed_cells(holder) else [Cell(holder.get("value"), ref)]
            )
            is_edited = name is not None and any(
                _is_edited(each.text, each.source_ref)
                for each in cells
                if isinstance(each.source_ref, dict)
            )
            text = str(ref.get("quote") or "")
            yield Source(name=name, text=text, node=node.id, source_ref=ref, edited=is_edited)


async def _run_named(
    context: Context, workspace: str, id: str, *, is_workflow: bool
) -> tuple[str, JsonObject]:
    if is_workflow:
        about = {"workspace": workspace, "workflow": id, "limit": 100}
        try:
            runs = (await context.call("workflows.list_runs", about))["runs"]
        except errors.OperationNotFound:
            raise errors.OperationNotFound(
                "A workflow cannot be traced, because the workflows extension is disabled or not "
                "installed."
            ) from None
        if not (id := next((it["run"] for it in runs if it["status"] == "completed"), "")):
            raise errors.RunNotFound("None of the workflow's latest runs has completed.")
    try:
        run = await context.call("workflows.get_run", {"workspace": workspace, "run": id})
    except (errors.RunNotFound, errors.OperationNotFound):
        problem = f"There is no node, run or simulation result {errors.excerpt(id)}."
        raise errors.NodeNotFound(problem, {"id": id}) from None
    return id, run


def _of_run(id: str, run: JsonObject, results: list[Node]) -> Trace:
    shown = (chunk for message in run["messages"] for chunk in message["chunks"])
    chunks = {chunk["id"]: chunk for chunk in (*run["sources"], *shown)}
    sources = [
        _of_input(it["input"])
        if "input" in it
        else Source(text=it["content"], source_ref=it["source_ref"])
        for it in chunks.values()
    ]
    inputs = [it["input"] for it in chunks.values() if "input" in it]
    versions = [each.get("version") for each in inputs]
    behind = [
        _of_result(node)
        for node in results
        if node.data.get("version") in versions
        and any(each in inputs for each in maps_in(node.data, "inputs"))
    ]
    unsourced = [*dict.fromkeys(name for each in behind for name in each.unsourced)]
    is_stale = any(each.stale for each in behind)
    return Trace(kind="workflow", id=id, stale=is_stale, sources=sources, unsourced=unsourced)

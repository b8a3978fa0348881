"""From a result back to the boxes on the pages that it came from."""

from contextlib import suppress
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Struct
from pydantic import Field

from hub.api import READ, Id, Slug, Workspaces
from hub.api.jobs import Requester, in_thread
from hub.extensions.documents.checks.canvas_claims import Cited, cited_by, slugs_by_node
from hub.extensions.documents.checks.checker import Checker
from hub.extensions.documents.checks.claims import Claim
from hub.extensions.documents.checks.quantities import State
from hub.extensions.documents.checks.run_claims import of_chunk, of_input, statements_in
from hub.extensions.documents.limits import ReadSlots
from hub.extensions.documents.repository import NODE_TYPE, DocumentRepository
from hub.extensions.documents.revisions.citations import refs_in
from hub_protocol import Context, Edge, Namespace, Node, Workspace, errors
from hub_protocol.revisions import OutdatedCitations
from hub_protocol.tables import NODE_TYPE as TABLE_TYPE
from hub_protocol.tables import Cell, Table, listed_cells, stored_cells, text_of
from hub_protocol.values import JsonObject, map_in, maps_in

tracing = Namespace("documents")

MAX_SOURCES = 200

_MAX_TEXT = 2000
_RESULT, _WORKFLOW = "fmu:result", "workflow:flow"


class Source(Struct, kw_only=True):
    """A value or a passage, as it was used. `name` is the input's, or the row's.

    Its `state` says whether it is what the page says. It is `edited` if it is not what was cited.
    `chunk` is the id by which a workflow's messages cite it.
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
    state: State = "unchecked"
    verified: bool = False
    edited: bool = False
    message: str = ""
    on_page: str | None = None
    chunk: int | None = None


class Trace(Struct, kw_only=True):
    """`id` is the node's or the run's. `unsourced` names the inputs that came from no document."""

    kind: Literal["simulation", "workflow", "node"]
    id: str
    stale: bool = False
    sources: list[Source]
    unsourced: list[str] = []
    truncated: bool = False


_Cited = tuple[Source, Claim]
_Traced = tuple[Trace, list[_Cited]]


@tracing.query(access=READ, errors=[errors.NodeNotFound, errors.RunNotFound])
async def trace(
    context: Context,
    workspaces: Workspaces,
    slots: ReadSlots,
    repository: DocumentRepository,
    workspace: Slug,
    result: Annotated[
        Id,
        Field(description="A simulation's node or CSV hash, a workflow or its run, or any node"),
    ],
) -> Trace:
    """Trace a result back to the boxes on the PDF pages that it came from, and check each."""
    workspace_key = await workspaces.key_of(workspace)
    traced, requester = None, Requester(workspace, context.identity.id)
    async with slots.slot(requester):
        async with workspaces.read(workspace) as state:
            outdated = OutdatedCitations(state)
            node, results = _node_named(state, result), state.nodes_of_type(_RESULT)
            edges = [*map(state.edges.__getitem__, state.edges_at(node.id))] if node else []
            documents = slugs_by_node(state.nodes_of_type(NODE_TYPE))
            tables = {each.id: each for each in state.nodes_of_type(TABLE_TYPE)}
        if node is not None and node.node_type != _WORKFLOW:
            traced = await in_thread(_of_node, node, edges, documents, tables)
    if traced is None:
        id, run = await _run_named(context, workspace, result, is_workflow=node is not None)
        async with slots.slot(requester):
            traced = await in_thread(_of_run, id, run, results)
    found, cited = traced
    if node is not None and found.kind == "node":
        refs = await in_thread(refs_in, node)
        found.stale = await in_thread(any, (ref in outdated for ref in refs.values()))
    found.truncated, cited = len(cited) > MAX_SOURCES, cited[:MAX_SOURCES]
    found.sources = [source for source, _ in cited]
    names: dict[str, str | None] = {}
    checker = Checker(repository, slots, requester, workspace_key)
    findings = await checker.check([claim for _, claim in cited])
    for source, finding in zip(found.sources, findings, strict=True):
        source.state, source.verified = finding.state, finding.state == "verified"
        source.message, source.on_page = finding.message, finding.on_page
        source.edited |= finding.state == "differs" and finding.reason is None and bool(source.text)
        source.bbox = list(finding.bbox) if finding.bbox and finding.reason is None else None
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


def _of_node(
    node: Node, edges: list[Edge], documents: dict[str, Any], tables: dict[str, Node]
) -> _Traced:
    if node.node_type != _RESULT:
        return Trace(kind="node", id=node.id, sources=[]), _cited_by(node, edges, documents)
    return _of_result(node, tables)


def _of_result(node: Node, tables: dict[str, Node]) -> _Traced:
    inputs = maps_in(node.data, "inputs")
    found = Trace(
        kind="simulation",
        id=node.id,
        stale=bool(node.data.get("stale")),
        sources=[],
        unsourced=[str(each.get("name")) for each in inputs if not map_in(each, "source_ref")],
    )
    return found, [
        _of_input(each, None if found.stale else tables.get(str(each.get("node"))))
        for each in inputs
        if map_in(each, "source_ref")
    ]


def _of_input(input: JsonObject, table: Node | None = None) -> _Cited:
    text, ref = str(input.get("given")), input["source_ref"]
    used: JsonObject = {
        name: input.get(name) for name in ("name", "value", "unit", "node", "version")
    }
    is_edited = bool(input.get("edited")) or _is_edited(text, ref)
    source = Source(text=text, source_ref=ref, edited=is_edited, **used)
    return source, of_input(input, table)


def _is_edited(text: str, ref: JsonObject) -> bool:
    """A cell is quoted whole. A row or a sentence may have more around the value."""
    used, quote = " ".join(text.split()), " ".join(str(ref.get("quote") or text).split())
    return used != quote if "cell" in ref else f" {used} " not in f" {quote.rstrip('.,;')} "


def _cited_by(node: Node, edges: list[Edge], documents: dict[str, Any]) -> list[_Cited]:
    """Its rows, itself and its edges. A row stands for its cells, and a place is listed once."""
    edges = sorted((edge for edge in edges if edge.source == node.id), key=lambda edge: edge.id)
    found = [it for it in cited_by(node, edges, documents) if isinstance(it.given, dict)]
    rows = {each.row for each in found if each.col is None}
    found = [each for each in found if each.col is None or each.row not in rows]
    table, by_ref = Table(node.data), dict[bytes, tuple[Source, list[Claim]]]()
    for each in sorted(found, key=lambda each: (each.row is None, each.kind == "edge")):
        key = msgspec.json.encode(each.given, order="sorted")
        if key not in by_ref and len(by_ref) <= MAX_SOURCES:
            by_ref[key] = _source_of(node, table, each), []
        if key in by_ref:
            by_ref[key][1].append(each.claim)
    return [
        (source, claims[0] if len(claims) == 1 else Claim(claims[0].ref, parts=claims))
        for source, claims in by_ref.values()
    ]


def _source_of(node: Node, table: Table, cited: Cited) -> Source:
    ref, row = cited.given, {} if cited.row is None else table.row(cited.row) or {}
    name = None if row.get("key") is None else str(row["key"])
    cells = stored_cells(row) if listed_cells(row) else [Cell(row.get("value"), ref)]
    is_edited = name is not None and any(
        _is_edited(each.text, each.source_ref)
        for each in cells
        if isinstance(each.source_ref, dict)
    )
    used = text_of(row.get("value") if row else node.data.get("text") or node.label)[:_MAX_TEXT]
    quote = str(ref.get("quote") or "")
    is_quoted = (quote and not is_edited) if row else (not used or len(table))
    return Source(
        name=name, text=quote if is_quoted else used, node=node.id, source_ref=ref, edited=is_edited
    )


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


def _of_run(id: str, run: JsonObject, results: list[Node]) -> _Traced:
    shown = (chunk for message in run["messages"] for chunk in message["chunks"])
    chunks = {chunk["id"]: chunk for chunk in (*run["sources"], *shown)}
    statements, sources = statements_in(run["messages"], chunks), []
    for number, chunk in chunks.items():
        source, claim = (
            _of_input(chunk["input"])
            if "input" in chunk
            else (Source(text=chunk["content"], source_ref=chunk["source_ref"]), of_chunk(chunk))
        )
        source.chunk, said = number, statements.get(number, [])
        sources.append((source, Claim(claim.ref, parts=[claim, *said]) if said else claim))
    inputs = [it["input"] for it in chunks.values() if "input" in it]
    versions = [each.get("version") for each in inputs]
    behind = [
        _of_result(node, {})[0]
        for node in results
        if node.data.get("version") in versions
        and any(each in inputs for each in maps_in(node.data, "inputs"))
    ]
    unsourced = [*dict.fromkeys(name for each in behind for name in each.unsourced)]
    is_stale = any(each.stale for each in behind)
    return Trace(kind="workflow", id=id, stale=is_stale, sources=[], unsourced=unsourced), sources

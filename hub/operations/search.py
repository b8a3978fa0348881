"""`workspaces.search`: finding nodes in every workspace that the caller may read."""

import re
import time
from itertools import islice
from typing import Annotated, Any

import msgspec
from msgspec import Struct
from pydantic import Field

from hub.limits.cooperative import cooperatively
from hub.workspaces import WorkspaceRegistry
from hub_protocol import Access, Context, Namespace, Node, errors

search = Namespace("workspaces")

_SECONDS_PER_PAGE = 2.0
_WORKSPACES_PER_PAGE = 20
_NODES_PER_WORKSPACE = 5
_AROUND = 40
# A match that lies deeper in a large node gets no excerpt.
_MAX_VALUES, _MAX_CHARACTERS = 2000, 100_000


class Hit(Struct):
    """`excerpt` is the text around the match."""

    id: str
    label: str
    node_type: str
    excerpt: str


class WorkspaceHits(Struct):
    """`nodes` are the first few of `total`."""

    slug: str
    title: str
    nodes: list[Hit]
    total: int


class Hits(Struct):
    """`next` is null once all are searched. Pass it as `after`. `skipped` could not be read."""

    workspaces: list[WorkspaceHits]
    skipped: list[str]
    next: str | None


@search.query(name="search", access=Access())
async def search_all(
    context: Context,
    registry: WorkspaceRegistry,
    text: Annotated[str, Field(min_length=1, max_length=200, description="In any case")],
    after: str = "",
) -> Hits:
    """Find text in the nodes of all the workspaces that you may read."""
    readable = await registry.listed(
        lambda slug: slug > after and context.identity.may("read", slug)
    )
    hits, ends_at = Hits([], [], None), time.monotonic() + _SECONDS_PER_PAGE
    for slug in (slugs := sorted(readable)):
        asked = {"workspace": slug, "text": text, "limit": _NODES_PER_WORKSPACE}
        try:
            found = await context.call("canvas.find_nodes", asked)
            nodes = msgspec.convert(found["nodes"], list[Node])
            docs = await _yjs_texts(registry, slug, nodes) if nodes else {}
        except (errors.WorkspaceNotFound, errors.WorkspaceDamaged):
            hits.skipped.append(slug)
            continue
        if found["total"] and context.identity.may("read", slug):
            shown = [_hit(each, docs[each.id], text) for each in nodes]
            hits.workspaces.append(WorkspaceHits(slug, readable[slug].title, shown, found["total"]))
        if len(hits.workspaces) >= _WORKSPACES_PER_PAGE or time.monotonic() > ends_at:
            hits.next = None if slug == slugs[-1] else slug
            break
    return hits


async def _yjs_texts(
    registry: WorkspaceRegistry, slug: str, nodes: list[Node]
) -> dict[str, list[str]]:
    async with registry.use(slug) as loaded, loaded.durable() as state:
        docs = {node.id: state.yjs.get(node.id, {}) for node in nodes}
    return {
        id: [await cooperatively(loaded.yjs_texts.of, id, *each) for each in fields.items()]
        for id, fields in docs.items()
    }


def _hit(node: Node, docs: list[str], text: str) -> Hit:
    wanted, excerpt = re.compile(re.escape(text), re.IGNORECASE), ""
    waiting: list[Any] = [docs, node.data, node.label]
    for _ in range(_MAX_VALUES):
        if not waiting:
            break
        if isinstance(value := waiting.pop(), dict | list):
            waiting += islice(value.values() if isinstance(value, dict) else value, _MAX_VALUES)
        elif isinstance(value, str) and (match := wanted.search(value, 0, _MAX_CHARACTERS)):
            excerpt = value[max(match.start() - _AROUND, 0) : match.end() + _AROUND]
            break
    return Hit(node.id, node.label[:200], node.node_type, excerpt)

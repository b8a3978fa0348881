"""`comments.*`."""

import asyncio
from typing import Annotated

import msgspec
from msgspec import Struct
from msgspec.structs import replace
from pydantic import AfterValidator, BaseModel, ConfigDict, Field
from sqlalchemy import ColumnElement

from hub.api import (
    COMMENT,
    READ,
    Context,
    Coordinate,
    Id,
    Limit,
    Namespace,
    SideTables,
    Slug,
    Workspaces,
    check_position,
)
from hub.api.people import People
from hub.extensions.comments import anchors, reading
from hub.extensions.comments.anchors import Anchor, PagePlace, PlaceAnchor, TextRange
from hub.extensions.comments.changing import MAX_MENTIONS
from hub.extensions.comments.journal import Changed, Journal
from hub.extensions.comments.reading import Thread
from hub.extensions.comments.side_tables import threads
from hub_protocol import Node, errors, new_id
from hub_protocol.operations import invalid_input
from hub_protocol.tables import Table

operations = Namespace("comments")

MAX_BODY_LENGTH = 10_000

_ERRORS = [errors.CommentNotFound, errors.IdempotencyConflict]


def _not_blank(text: str) -> str:
    if not text.strip():
        raise ValueError("it must not be empty")
    return text


Body = Annotated[
    str, Field(max_length=MAX_BODY_LENGTH, description="Plain text"), AfterValidator(_not_blank)
]
Mentions = Annotated[
    list[Id] | None,
    Field(max_length=MAX_MENTIONS, description="Ids to notify. By default, each @id in the body"),
]


class NewComment(BaseModel):
    model_config = ConfigDict(extra="forbid")

    workspace: Slug
    body: Body
    thread: Annotated[Id | None, Field(description="Reply in this thread")] = None
    mentions: Mentions = None
    node: Id | None = None
    row: Annotated[Id | int | None, Field(description="Of that table: an id or a position")] = None
    text: TextRange | None = None
    place: PagePlace | None = None
    x: Coordinate | None = None
    y: Coordinate | None = None
    id: Annotated[Id | None, Field(description="The comment's. A repeat then lands once")] = None
    name: Annotated[str | None, Field(max_length=60, description="If you have no account")] = None


class ThreadPage(Struct):
    """`next` is null on the last page. Pass it as `after`."""

    threads: list[Thread]
    next: float | None


@operations.mutation(access=COMMENT, errors=[*_ERRORS, errors.NodeNotFound], tool=True)
async def create(context: Context, journal: Journal, input: NewComment) -> Changed:
    """Start a thread on a node, its row or text, a place in a PDF or a point, or reply in one."""
    about = input.thread or await _anchor_for(context, input)
    id, name = input.id or new_id(), " ".join((input.name or "").split()) or None
    return await journal.change(
        context,
        input.workspace,
        input.model_dump(),
        lambda threads: threads.add(id, about, input.body, input.mentions, name),
    )


@operations.query(name="list", access=READ, tool=True)
async def list_threads(
    workspaces: Workspaces,
    tables: SideTables,
    people: People,
    workspace: Slug,
    node: Annotated[Id | None, Field(description="Only the threads on this node")] = None,
    thread: Annotated[Id | None, Field(description="Only this one")] = None,
    resolved: Annotated[bool | None, Field(description="Both kinds, if left out")] = None,
    after: float | None = None,
    limit: Limit = 200,
) -> ThreadPage:
    """List threads with their comments, the oldest first."""
    where: list[ColumnElement[bool]] = []
    where += [] if node is None else [threads.c.node == node]
    where += [] if thread is None else [threads.c.id == thread]
    where += [] if resolved is None else [threads.c.resolved_at.is_not(None) == resolved]
    where += [] if after is None else [threads.c.opened_at > after]
    async with workspaces.use(workspace) as loaded:
        found, has_more = await tables.read(reading.page, people, loaded.key, where, limit)
        async with workspaces.read(loaded) as canvas:
            nodes = {it.node: canvas.nodes[it.node] for it in found if it.node in canvas.nodes}

    def place_all() -> None:
        read: dict[str, Table] = {}
        for each in found:
            each.anchor = anchors.as_of_now(each.anchor, nodes, read)

    await asyncio.to_thread(place_all)
    return ThreadPage(found, found[-1].opened_at if has_more else None)


@operations.mutation(access=COMMENT, errors=_ERRORS)
async def edit(
    context: Context,
    journal: Journal,
    workspace: Slug,
    comment: Id,
    body: Body,
    mentions: Mentions = None,
) -> Changed:
    """Change a comment of your own."""
    input = ["edit", comment, body, mentions]
    return await journal.change(
        context, workspace, input, lambda it: it.edit(comment, body, mentions)
    )


@operations.mutation(access=COMMENT, errors=_ERRORS)
async def delete(
    context: Context,
    journal: Journal,
    workspace: Slug,
    comment: Id,
    moderate: Annotated[bool, Field(description="As an owner, delete someone else's")] = False,
) -> Changed:
    """Delete a comment of your own. The replies to it stay."""
    if moderate and not context.identity.may("share", workspace):
        raise errors.AccessDenied("Only an owner may delete someone else's comment.")
    return await journal.change(
        context,
        workspace,
        ["delete", comment],
        lambda it: it.delete(comment, is_moderator=moderate),
    )


@operations.mutation(access=COMMENT, errors=_ERRORS, tool=True)
async def resolve(context: Context, journal: Journal, workspace: Slug, thread: Id) -> Changed:
    """Mark a thread as settled."""
    return await journal.change(
        context, workspace, ["resolve", thread], lambda it: it.resolve(thread, is_resolved=True)
    )


@operations.mutation(access=COMMENT, errors=_ERRORS)
async def reopen(context: Context, journal: Journal, workspace: Slug, thread: Id) -> Changed:
    """Open a resolved thread again."""
    return await journal.change(
        context, workspace, ["reopen", thread], lambda it: it.resolve(thread, is_resolved=False)
    )


async def _anchor_for(context: Context, input: NewComment) -> Anchor:
    check_position(input.x, input.y)
    parts = [name for name in ("row", "text", "place", "x") if getattr(input, name) is not None]
    if len(parts) > 1 or (input.node is not None and parts == ["x"]):
        raise invalid_input([([parts[-1]], "a thread has one anchor")])
    if input.node is None and parts in (["row"], ["text"]):
        raise invalid_input([(["node"], f"{parts[0]} needs the node that has it")])
    anchor = Anchor(x=input.x, y=input.y)
    if input.node is not None:
        # Also one that is gone, as it may have been removed while the author was offline.
        found = await context.call(
            "history.get_node", {"workspace": input.workspace, "id": input.node}
        )
        node = msgspec.convert(found["node"], Node)
        anchor = await asyncio.to_thread(anchors.on_node, node, input.row, input.text)
    if (place := input.place) is not None:
        if input.node is None:
            await context.call("documents.get", {"workspace": input.workspace, "slug": place.slug})
        anchor = replace(anchor, place=PlaceAnchor(place.slug, place.page, place.bbox, place.quote))
    return anchor

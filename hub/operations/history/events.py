"""The log, a page at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal

from msgspec import Struct
from pydantic import BaseModel, ConfigDict, Field

from hub.calls.fields import Id, Limit, Slug
from hub.calls.reading import read_in_turn
from hub.calls.rights import READ
from hub.storage.history import HistoryReader, Items
from hub.storage.log_lines import LogLine
from hub.storage.log_search import Finder, mentioning, not_of_type
from hub.workspaces import WorkspaceRegistry
from hub.workspaces.moments import CHECKPOINT, Time, Version, seconds_of
from hub.workspaces.subscribers import for_clients
from hub_protocol import JSON, Event, Namespace, Tool
from hub_protocol.errors import VersionNotFound
from hub_protocol.events import CLEARED, PRESENTATIONAL, subject_of
from hub_protocol.values import JsonObject

events = Namespace("history")


_PAGE_BYTES = 1024 * 1024


class Paging(BaseModel):
    model_config = ConfigDict(extra="forbid")

    workspace: Slug
    after: Annotated[Version, Field(description="Only later versions")] = 0
    before: Annotated[Version | None, Field(description="Only earlier versions")] = None
    order: Literal["oldest", "newest"] = Field("oldest", description="Which come first")
    limit: Limit = 100
    max_bytes: int = Field(
        _PAGE_BYTES, ge=1, le=_PAGE_BYTES, description="About how large a page is"
    )


class Filters(Paging):
    node: Annotated[Id | None, Field(description="Only what happened to this node")] = None
    edge: Id | None = None
    actor: Id | None = None
    type: Id | Annotated[list[Id], Field(min_length=1, max_length=50)] | None = Field(
        None, description="An event type such as NodeRemoved, or several"
    )
    since: Time | None = None
    until: Time | None = None


class EventFilters(Filters):
    structural: bool = Field(False, description="Leave out moves and resizes")


class Events(Struct):
    """`next` is null on the last page. Pass it as `after`, or with the newest first as `before`.

    History begins with the state at the version `start`, which is 0 unless it was trimmed.
    """

    events: list[Event]
    next: int | None
    version: int
    start: int


class StructureEvent(Struct):
    """`workspace_id` is the node that it is about, and `target_id` another that it involves."""

    id: str
    event_type: str
    workspace_id: str | None
    agent_id: str | None
    target_id: str | None
    payload: JsonObject
    created_at: float
    version: int
    actor: str


class StructureEvents(Struct):
    """`next` is as for `history.events`."""

    rows: list[StructureEvent]
    next: int | None
    version: int


class Checkpoint(Struct):
    name: str
    version: int
    ts: float
    actor: str


class Checkpoints(Struct):
    """`next` is as for `history.events`."""

    checkpoints: list[Checkpoint]
    next: int | None
    version: int


@events.query(name="events", access=READ, errors=[VersionNotFound], tool=Tool(paged=True))
async def list_events(workspaces: WorkspaceRegistry, input: EventFilters) -> Events:
    """Read who did what and when, a page at a time.

    If next is set, there is more: pass it as after, or with order newest as before.
    """
    return await _page(workspaces, _Search(input, input.structural))


@events.query(access=READ, errors=[VersionNotFound], tool=Tool(listed=False, paged=True))
async def structure_events(workspaces: WorkspaceRegistry, input: Filters) -> StructureEvents:
    """Read the log as rows, without moves and resizes. They rebuild everything but geometry."""
    page = await _page(workspaces, _Search(input, structural=True))
    return StructureEvents([_row(event) for event in page.events], page.next, page.version)


@events.query(access=READ, errors=[VersionNotFound])
async def checkpoints(workspaces: WorkspaceRegistry, input: Paging) -> Checkpoints:
    """List the named points in history. canvas.checkpoint makes one."""
    page = await _page(workspaces, _Search(Filters(**vars(input), type=CHECKPOINT), False))
    found = [Checkpoint(e.payload["name"], e.version, e.ts, e.actor) for e in page.events]
    return Checkpoints(found, page.next, page.version)


@dataclass
class _Search:
    filters: Filters
    structural: bool

    def lines(self, history: HistoryReader) -> Iterator[LogLine]:
        filters = self.filters
        history.check(filters.after)
        first, last = filters.after + 1, history.version
        if filters.before is not None:
            last = min(last, filters.before - 1)
        if filters.since is not None:
            just_before = math.nextafter(seconds_of(filters.since, "since"), -math.inf)
            first = max(first, history.version_at(just_before) + 1)
        if filters.until is not None:
            last = min(last, history.version_at(seconds_of(filters.until, "until")))
        found = history.lines(first, last, self._finder(), backwards=filters.order == "newest")
        return (line for line in found if self._matches(line, history))

    @property
    def _types(self) -> list[str]:
        given = self.filters.type
        return [given] if isinstance(given, str) else given or []

    def _finder(self) -> Finder | None:
        """By what is likely to be rarest."""
        filters = self.filters
        if item := filters.node or filters.edge:
            return mentioning(item, CLEARED)
        if self._types and (filters.actor is None or PRESENTATIONAL.isdisjoint(self._types)):
            return mentioning(*self._types)
        if self.structural:
            return not_of_type(*PRESENTATIONAL)
        return None if filters.actor is None else mentioning(filters.actor)

    def _matches(self, event: Event, history: HistoryReader) -> bool:
        return (
            self.filters.actor in (None, event.actor)
            and (not self._types or event.type in self._types)
            and not (self.structural and event.type in PRESENTATIONAL)
            and self._is_about_the_item(event, history)
        )

    def _is_about_the_item(self, event: Event, history: HistoryReader) -> bool:
        node, edge, payload = self.filters.node, self.filters.edge, event.payload
        if node is None and edge is None:
            return True
        if event.type == CLEARED:
            items = Items({*filter(None, [node])}, {*filter(None, [edge])})
            before = history.state_at(event.version - 1, items)
            return node in before.nodes or edge in before.edges
        if (subject := subject_of(event)) and subject[0] == "edge":
            return node is None and subject[1] == edge
        return edge is None and node in (payload.get("id"), payload.get("target_id"))


async def _page(workspaces: WorkspaceRegistry, search: _Search) -> Events:
    def read(history: HistoryReader) -> Events:
        found, size = list[Event](), 0
        for line in search.lines(history):
            (event,) = for_clients([line.event()])
            size += len(JSON.encode(event))
            if len(found) == search.filters.limit or (found and size > search.filters.max_bytes):
                return Events(found, found[-1].version, history.version, history.start)
            found.append(event)
        return Events(found, None, history.version, history.start)

    async with workspaces.use(search.filters.workspace) as loaded:
        return await read_in_turn(lambda: loaded.history(read))


def _row(event: Event) -> StructureEvent:
    payload = event.payload
    if event.type == "TextEdited":
        payload = {name: value for name, value in payload.items() if name != "update"}
    if (subject := subject_of(event)) and subject[0] == "edge":
        node, target = payload.get("source"), payload.get("target")
    else:
        node, target = payload.get("id"), payload.get("target_id", payload.get("parent"))
    agent = payload.get("agent_id")
    return StructureEvent(
        event.id, event.type, node, agent, target, payload, event.ts, event.version, event.actor
    )

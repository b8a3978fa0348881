"""A workspace's past."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any, Literal, NamedTuple

import msgspec

from hub_client.workspace_session import WorkspaceSession
from hub_protocol import Edge, Event, Node, Reversal, WorkspaceMeta
from hub_protocol.values import JsonObject

# A version, a time, or the name of a checkpoint. A float is a time, and one with no zone is local.
Moment = int | datetime | float | str


class State(msgspec.Struct, frozen=True):
    meta: WorkspaceMeta
    nodes: dict[str, Node]
    edges: dict[str, Edge]
    version: int


class Page(NamedTuple):
    """`next` is None on the last page. Pass it as `after`, or `before` if the newest are first."""

    events: list[Event]
    next: int | None


class HistoryRewrite(msgspec.Struct, frozen=True):
    """`version` is of the event that records it. `warnings` name copies that the hub left alone."""

    version: int
    start: int
    freed_bytes: int
    warnings: list[str]


class History:
    """`Client.history`. It sees only what the hub has confirmed, so await your writes first."""

    def __init__(self, session: WorkspaceSession) -> None:
        self._session = session

    async def events(
        self,
        *,
        after: int | None = None,
        before: int | None = None,
        order: Literal["oldest", "newest"] = "oldest",
        limit: int = 100,
        node: str | None = None,
        edge: str | None = None,
        actor: str | None = None,
        type: str | Sequence[str] | None = None,
        since: datetime | float | None = None,
        until: datetime | float | None = None,
        structural: bool = False,
    ) -> Page:
        """One page of the log. `structural` leaves out moves and resizes."""
        page = await self._call(
            "history.events",
            {"after": after, "before": before, "order": order, "limit": limit},
            {"node": node, "edge": edge, "actor": actor, "type": type, "structural": structural},
            {"since": _seconds(since), "until": _seconds(until)},
        )
        return Page(msgspec.convert(page["events"], list[Event]), page["next"])

    async def structure_events(self, /, **filters: Any) -> JsonObject:
        """Get one page of the log as `rows`. It takes `events`' filters, except `structural`."""
        times = {name: _seconds(filters.get(name)) for name in ("since", "until")}
        page: JsonObject = await self._call("history.structure_events", filters, times)
        return page

    async def state(self, moment: Moment) -> State:
        """The canvas at a version, a `datetime`, or a checkpoint's name."""
        return msgspec.convert(await self._call("canvas.get_state", _moment_fields(moment)), State)

    async def diff(self, start: Moment, end: Moment | None = None) -> JsonObject:
        """Compare two moments. `end` defaults to now.

        The result's `nodes` and `edges` each list those `added`, `removed` and `changed`.
        """
        ends = _moment_fields(start, "from_"), {} if end is None else _moment_fields(end, "to_")
        found: JsonObject = await self._call("history.diff", *ends)
        return found

    async def checkpoints(self) -> list[JsonObject]:
        """List the checkpoints, the oldest first. Each has `name`, `version`, `ts` and `actor`."""
        found, after = [], 0
        while after is not None:
            page = await self._call("history.checkpoints", {"after": after, "limit": 1000})
            found += page["checkpoints"]
            after = page["next"]
        return found

    async def node(self, id: str) -> JsonObject:
        """Find out whether a node still exists.

        `status` is "present" or "gone", and `node` is its last state. `gone` says who removed it,
        when and why.
        """
        status: JsonObject = await self._call("history.get_node", {"id": id})
        return status

    async def restore(
        self, moment: Moment, *, nodes: Iterable[str] | None = None
    ) -> Reversal | None:
        """Restore the canvas, or some nodes, to a moment. Returns None if nothing differs."""
        only = {"nodes": None if nodes is None else list(nodes)}
        return await self._reverse("history.restore", _moment_fields(moment), only)

    async def revert(self, actor: str, since: Moment) -> Reversal | None:
        """Undo what an actor did since a moment, and keep others' changes.

        Returns None if there is nothing to undo.
        """
        return await self._reverse("history.revert", _moment_fields(since), {"actor": actor})

    async def redact(self, node: str | None = None, *, edge: str | None = None) -> HistoryRewrite:
        """Destroy for good what a node or an edge held in the past. Only an admin may.

        Its present state stays, so remove the text from that first.
        """
        return await self._rewrite("history.redact", {"node": node, "edge": edge})

    async def trim(self, before: int) -> HistoryRewrite:
        """Make a version the start of history, and destroy all before it. Only an admin may."""
        return await self._rewrite("history.trim", {"before": before})

    async def _rewrite(self, operation: str, fields: JsonObject) -> HistoryRewrite:
        workspace = {"workspace": self._session.replica.meta.slug}
        done = msgspec.convert(await self._call(operation, workspace, fields), HistoryRewrite)
        await self._session.wait_for_version(done.version)
        return done

    async def _reverse(self, operation: str, *fields: JsonObject) -> Reversal | None:
        written = await self._call(operation, *fields)
        await self._session.wait_for_version(written["version"])
        reversal: Reversal | None = msgspec.convert(written.get("reversal"), Reversal | None)
        return reversal

    async def _call(self, operation: str, *parts: JsonObject) -> Any:
        input = {name: value for part in parts for name, value in part.items() if value is not None}
        return await self._session.calls.call(operation, input, {})


def _moment_fields(moment: Moment, prefix: str = "") -> JsonObject:
    if isinstance(moment, datetime | float):
        return {f"{prefix}at": _seconds(moment)}
    return {prefix + ("checkpoint" if isinstance(moment, str) else "version"): moment}


def _seconds(time: datetime | float | None) -> float | None:
    return time.timestamp() if isinstance(time, datetime) else time

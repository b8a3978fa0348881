"""Redacting and trimming, the same for both stores: which lines change. Everything here blocks."""

import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace

from hub.storage.history import HistoryReader, Items
from hub.storage.log_head import LogHead, shortened
from hub.storage.log_lines import Commit, LogLine
from hub.storage.log_search import mentioning
from hub.storage.projection import Projection, Texts
from hub.storage.recovery import replay_line
from hub.storage.redactions import REDACTED, TRIMMED, redacted_between
from hub.storage.snapshot_file import Saved
from hub.yjs.merging import compacted, emptied, hashes_in
from hub_protocol import Edge, Event, Node, errors, evolve
from hub_protocol.events import EVENT_PAYLOADS, YJS_UPDATED, Kind, subject_of, yjs_updated
from hub_protocol.values import JsonObject

_HASH = re.compile(rb"[0-9a-fA-F]{64}")
_WITHOUT_CONTENT = ("NodeMoved", "NodeResized", "NodeReparented", "EdgeRemoved")

# Of a node's data or a patch of it, the redacted node's id, and that node as it is now.
CopyRemover = Callable[[JsonObject, str, Node | None], JsonObject]


class Redact(NamedTuple):
    kind: Kind
    id: str


class Trim(NamedTuple):
    before: int


class Rewrite(NamedTuple):
    """One command. A repeat under the same id does nothing."""

    what: Redact | Trim
    command_id: str
    digest: str
    actor: str
    copy_removers: tuple[CopyRemover, ...] = ()


class Rewritten(NamedTuple):
    """`version` is of the event that records it. `hashes` are blobs that it may have freed."""

    version: int
    start: int
    freed_bytes: int = 0
    hashes: frozenset[str] = frozenset()


class Redactor:
    """An item's whole past gets its present content, so that no restore can empty it."""

    def __init__(
        self,
        what: Redact,
        history: HistoryReader,
        state: Projection,
        copy_removers: tuple[CopyRemover, ...] = (),
    ) -> None:
        self.hashes: set[str] = set()
        self._kind, self._id = what
        self._history = history
        self._present = state.find(*what)
        self._copy_removers = copy_removers if what.kind == "node" else ()
        self._docs, self._first_updates = _yjs_docs(history, state, what)

    def lines(self) -> Iterator[LogLine]:
        """Those that change, in order. A command's digest is on its last line."""
        history, closing = self._history, None
        for line in history.lines(1, history.version, mentioning(self._id)):
            if closing is not None and closing.version <= line.version:
                if closing.version < line.version:
                    yield closing
                else:
                    line = closing
                    if self._scrubbed(line) is line:
                        yield line
                closing = None
            if (scrubbed := self._scrubbed(line)) is line:
                continue
            self._note_hashes(line.payload)
            if line.type == YJS_UPDATED:
                self.hashes |= hashes_in([line.payload["update"]])
            yield _with_short_digest(scrubbed)
            if line.causation_id is not None and closing is None:
                later = history.lines(line.version, history.version, mentioning(line.causation_id))
                closing = _with_short_digest(next(each for each in later if each.digest))
        if closing is not None:
            yield closing

    def state(self, saved: Saved) -> Saved:
        def scrubbed(items: tuple[Any, ...]) -> tuple[Any, ...]:
            return tuple(self._item(it) if it.id == self._id else self._other(it) for it in items)

        if self._kind == "edge":
            return saved._replace(state=saved.state._replace(edges=scrubbed(saved.state.edges)))
        texts = {key: each for key, each in saved.texts.items() if key != self._id}
        docs = {field: (self._docs[field],) for field in saved.yjs.get(self._id, ())}
        yjs = saved.yjs | {self._id: docs} if docs else saved.yjs
        state = saved.state._replace(nodes=scrubbed(saved.state.nodes))
        return Saved(state, saved.position, texts, yjs)

    def _item(self, item: Node | Edge) -> Node | Edge:
        self._note_hashes(item)
        return replace(item, **self._content(getattr(item, "node_type", None)))

    def _other(self, item: Node | Edge) -> Node | Edge:
        data = self._without_copies(item.data)
        return item if data is item.data else replace(item, data=data)

    def _without_copies(self, data: JsonObject) -> JsonObject:
        """The same object if it has none."""
        kept, present = data, self._present if isinstance(self._present, Node) else None
        for remove in self._copy_removers:
            kept = remove(kept, self._id, present)
        return data if kept is data or kept == data else kept

    def _content(self, node_type: str | None) -> JsonObject:
        present = self._present
        if present is None or getattr(present, "node_type", None) != node_type:
            return {"label": "", "data": {}}
        return {"label": present.label, "data": present.data}

    def _scrubbed(self, line: LogLine) -> LogLine:
        """The same object if it has nothing of the item."""
        if (reversal := line.reversal) and any(it.id == self._id for it in reversal.skipped):
            skipped = [replace(it, field=None) for it in reversal.skipped]
            line = replace(line, reversal=replace(reversal, skipped=skipped))
        payload, marked = line.payload, {"id": self._id, "redacted": True}
        if line.type not in EVENT_PAYLOADS:
            if self._kind == "edge" or payload.get("id") != self._id or line.type == REDACTED:
                return line
            ids = {name: value for name, value in payload.items() if name.endswith("_id")}
            return replace(line, payload=ids | marked)
        if subject_of(line) != (self._kind, self._id):
            data = payload.get("data") if line.type in ("NodeAdded", "NodeUpdated") else None
            if not data or (kept := self._without_copies(data)) is data:
                return line
            return replace(line, payload=payload | {"data": kept})
        if line.type in _WITHOUT_CONTENT:
            return line
        if line.type == "NodeRemoved":
            return replace(line, payload={"id": self._id})
        if line.type in ("NodeAdded", "EdgeAdded"):
            return replace(line, payload=payload | self._content(payload.get("node_type")) | marked)
        if line.version in self._first_updates:
            field = payload["field"]
            whole = yjs_updated(self._id, field, self._docs[field], is_whole=True)
            return replace(line, payload=whole.payload | marked)
        if "edge_type" in payload:
            marked["edge_type"] = payload["edge_type"]
        return replace(line, type=f"{self._kind.title()}Updated", payload=marked, format=None)

    def _note_hashes(self, value: object) -> None:
        self.hashes.update(it.decode().lower() for it in _HASH.findall(msgspec.json.encode(value)))


def _yjs_docs(
    history: HistoryReader, state: Projection, what: Redact
) -> tuple[dict[str, str], set[int]]:
    """By field, what a node's docs are to hold. Also the versions of the events that begin one.

    A doc keeps its clocks, so that an editor which is still open does not send the past again.
    """
    if what.kind == "edge":
        return {}, set()
    items, firsts, begun = Items({what.id}, set()), set[int](), set[str]()
    at_start = history.state_at(history.start, items).yjs.get(what.id, {})
    ever = {field: [*updates] for field, updates in at_start.items()}
    for line in history.changes_to(items, 1, history.version):
        if line.type == "NodeAdded":
            begun.clear()
        elif line.type == YJS_UPDATED:
            ever.setdefault(field := line.payload["field"], []).append(line.payload["update"])
            if field not in begun:
                begun.add(field)
                firsts.add(line.version)
    present = {field: compacted(each) for field, each in state.yjs.get(what.id, {}).items()}
    return {field: (present.get(field) or emptied(each))[0] for field, each in ever.items()}, firsts


def check_existed(history: HistoryReader, what: Redact) -> None:
    """An extension's events may be about a thing of its own, which is redacted as a node is."""

    def is_about_it(line: LogLine) -> bool:
        if line.type in EVENT_PAYLOADS or what.kind == "edge":
            return subject_of(line) == what
        return line.payload.get("id") == what.id

    lines = history.lines(1, history.version, mentioning(what.id))
    if not any(map(is_about_it, lines)) and not history.start_state().find(*what):
        missing = errors.NodeNotFound if what.kind == "node" else errors.EdgeNotFound
        problem = f"This workspace's history has no {what.kind} {errors.excerpt(what.id)}."
        raise missing(problem, {"id": what.id})


def children_ever(history: HistoryReader, id: str) -> list[str]:
    """The nodes that are or have been directly inside one."""
    lines = history.lines(1, history.version, mentioning(id))
    placed = (it for it in lines if it.type in ("NodeAdded", "NodeReparented"))
    children = [it.payload["id"] for it in placed if it.payload.get("parent") == id]
    first = (it.id for it in history.start_state().nodes.values() if it.parent == id)
    return [*dict.fromkeys([*first, *children])]


def _with_short_digest(line: LogLine) -> LogLine:
    return line if line.digest is None else replace(line, digest=shortened(line.digest))


def new_start(history: HistoryReader, before: int) -> int:
    """History cannot start inside a command, so it may start a little earlier."""
    history.check(before)
    ends = (it.version for it in history.lines(1, before, backwards=True) if it.digest is not None)
    return next(ends, history.start)


def trimmed_lines(history: HistoryReader, state: Projection, start: int) -> Iterator[LogLine]:
    """The lines that a trim takes away. Reading them moves `state` on to the new start."""
    for line in history.lines(1, start):
        replay_line(state, line)
        yield line


def without_deleted_text(saved: Saved) -> Saved:
    texts: Texts = {
        node_id: {field: compacted(updates) for field, updates in fields.items()}
        for node_id, fields in saved.texts.items()
    }
    return saved._replace(texts=texts)


def record(
    rewrite: Rewrite, history: HistoryReader, state: Projection, start: int, ts: float
) -> Commit:
    """The event that logs it, which is applied to `state`. Call it before the log changes."""
    what = rewrite.what
    if isinstance(what, Trim):
        type, payload = TRIMMED, dict[str, Any](before=start)
        if redacted := redacted_between(history, 0, start):
            payload["redacted"] = msgspec.to_builtins(redacted)
    else:
        type, payload = REDACTED, {"id" if what.kind == "node" else "edge": what.id}
    version = state.version + 1
    event = Event(
        rewrite.command_id,
        ts,
        version,
        state.slug,
        type,
        payload,
        None,
        rewrite.actor,
        undoable=False,
    )
    evolve(state, event)
    return Commit([event], rewrite.digest)


def head_after(history: HistoryReader, what: Redact | Trim, start: int) -> LogHead:
    old, version = history.head, history.version + 1
    start_ts = old.start_ts if start == old.start else history.line(start).ts
    return LogHead(start, start_ts, version if isinstance(what, Redact) else old.redacted, version)

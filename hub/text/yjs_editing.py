"""The hub's decision on an update of a node's Yjs document."""

from base64 import b64decode
from collections.abc import Sequence
from typing import NamedTuple

from hub.storage.projection import Projection
from hub.yjs.binary import Unreadable
from hub.yjs.live import LiveDoc
from hub.yjs.merging import as_stored
from hub_protocol import Change, Command, errors
from hub_protocol.errors import excerpt
from hub_protocol.events import yjs_updated

# An editor that connects may have to send all of it, in one frame of the usual limit.
MAX_DOCUMENT_BYTES = 8_000_000
MAX_FIELDS = 64
_SECONDS_PER_BYTE = 2 / 1_000_000
_MAX_OPEN, _MAX_OPEN_BYTES = 256, 32_000_000


class UpdateYjs(Command, frozen=True):
    """Gateways make it, and no client can name it. An answer to a sync request `may_skip`."""

    command_name = "update_yjs"
    id: str
    field: str
    update: bytes
    may_skip: bool = False

    @property
    def extra_seconds(self) -> float:
        """An editor cannot send a document in smaller parts, so a large one gets more time."""
        return len(self.update) * _SECONDS_PER_BYTE


class _Open(NamedTuple):
    """`last` is the update that it took last. After a rollback the state does not have that."""

    doc: LiveDoc
    last: str | None
    size: int


class YjsEditing:
    """One workspace's. Its documents are a cache: the state's updates are what counts."""

    def __init__(self) -> None:
        self._open: dict[tuple[str, str], _Open] = {}

    def open(self, state: Projection, node_id: str, field: str) -> LiveDoc:
        """To read, while the workspace is locked."""
        self._open[node_id, field] = found = self._take(state, node_id, field)
        return found.doc

    def decide(self, state: Projection, command: UpdateYjs) -> list[Change]:
        node_id, field = key = command.id, command.field
        doc, last, size = self._take(state, node_id, field)
        if last is None and len(state.yjs.get(node_id, ())) >= MAX_FIELDS:
            what = "the node has too many Yjs documents"
            raise errors.LimitExceeded.of("max_yjs_fields", MAX_FIELDS, what)
        try:
            merged = doc.merge(command.update, may_skip=command.may_skip)
        except Unreadable as problem:
            raise errors.ValidationError(f"The Yjs update cannot be used: {problem}") from None
        if merged is None:
            self._open[key] = _Open(doc, last, size)
            return []
        if (size := size + len(merged.update)) > MAX_DOCUMENT_BYTES:
            size = len(doc.whole())
        if size > MAX_DOCUMENT_BYTES and merged.adds_content:
            what = "the Yjs document would be too large"
            raise errors.LimitExceeded.of("max_yjs_bytes", MAX_DOCUMENT_BYTES, what)
        self._open[key] = _Open(doc, update := as_stored(merged.update), size)
        return [yjs_updated(node_id, field, update, is_whole=merged.is_whole)]

    def _take(self, state: Projection, node_id: str, field: str) -> _Open:
        """It is out of the cache until it is put back, so that an error drops it."""
        if node_id not in state.nodes:
            raise errors.NodeNotFound(f"node {excerpt(node_id)} does not exist", {"id": node_id})
        updates, held = state.yjs_of(node_id, field), self._open.pop((node_id, field), None)
        last = updates[-1] if updates else None
        if held is not None and held.last is last:
            return held
        if held is not None and (missed := _after(held.last, updates)):  # From other servers.
            for each in missed:
                held.doc.merge(b64decode(each))
            return _Open(held.doc, last, held.size + sum(map(len, missed)))
        size = sum(map(len, updates))
        while self._open and (
            len(self._open) >= _MAX_OPEN
            or size + sum(each.size for each in self._open.values()) > _MAX_OPEN_BYTES
        ):
            del self._open[next(iter(self._open))]
        return _Open(LiveDoc(updates), last, size)


def _after(last: str | None, updates: Sequence[str]) -> Sequence[str]:
    places = reversed(range(len(updates)))
    return next((updates[at + 1 :] for at in places if updates[at] is last), ())

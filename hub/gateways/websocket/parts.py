"""Snapshots and missed events, cut into frames of a size that any client accepts."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from msgspec import Raw

from hub.storage.projection import Texts
from hub_protocol import Codec, Event
from hub_protocol.frames import Patch, Snapshot
from hub_protocol.work import checkpoint
from hub_protocol.workspace import FrozenWorkspace

PART_BYTES = 256 * 1024


def snapshot_parts(
    frozen: FrozenWorkspace, texts: Texts, event_ts: float | None, codec: Codec
) -> Iterator[bytes]:
    # Each item is encoded once, to weigh it, and goes into its frame as those bytes.
    nodes: dict[str, Any] = {}
    edges: dict[str, Any] = {}
    updates: dict[str, Any] = {}

    def part(*, more: bool) -> bytes:
        meta, event_id = frozen.meta, frozen.event_id
        data = codec.encode(
            Snapshot(
                version=meta.version,
                event_id=event_id,
                meta=meta,
                nodes=nodes,
                edges=edges,
                more=more,
                texts=updates,
                event_ts=event_ts,
            )
        )
        for each in (nodes, edges, updates):
            each.clear()
        return data

    size = 0
    sections: list[tuple[Iterable[tuple[str, Any]], dict[str, Any]]] = [
        (((node.id, node) for node in frozen.nodes), nodes),
        (((edge.id, edge) for edge in frozen.edges), edges),
        (texts.items(), updates),
    ]
    for items, encoded in sections:
        for key, item in items:
            data = codec.encode(item)
            if size and size + len(data) > PART_BYTES:
                del data  # It may be large, and the peer may take its time.
                yield part(more=True)
                data, size = codec.encode(item), 0
            encoded[key] = Raw(data)
            size += len(data)
            del data
    yield part(more=False)


def patch_parts(events: Sequence[Event], codec: Codec) -> Iterator[bytes]:
    """A command's events stay in one patch."""
    encoded: list[Any] = []
    size = 0
    for event in events:
        checkpoint()
        data = codec.encode(event)
        encoded.append(Raw(data))
        size += len(data)
        if event is events[-1] or (size >= PART_BYTES and event.causation_id is None):
            yield codec.encode(Patch(events=encoded))
            encoded, size = [], 0

"""Snapshots and missed events, cut into frames of a size that any client accepts."""

from collections.abc import Iterator, Sequence
from typing import Any

from msgspec import Raw

from hub_protocol import Codec, Event
from hub_protocol.frames import Patch, Snapshot
from hub_protocol.workspace import FrozenWorkspace

PART_BYTES = 256 * 1024


def snapshot_parts(frozen: FrozenWorkspace, codec: Codec) -> Iterator[bytes]:
    # Each item is encoded once, to weigh it, and goes into its frame as those bytes.
    nodes: dict[str, Any] = {}
    edges: dict[str, Any] = {}

    def part(*, more: bool) -> bytes:
        meta, event_id = frozen.meta, frozen.event_id
        return codec.encode(
            Snapshot(
                version=meta.version,
                event_id=event_id,
                meta=meta,
                nodes=nodes,
                edges=edges,
                more=more,
            )
        )

    size = 0
    for items, encoded in ((frozen.nodes, nodes), (frozen.edges, edges)):
        for item in items:
            data = codec.encode(item)
            if size and size + len(data) > PART_BYTES:
                yield part(more=True)
                nodes.clear()
                edges.clear()
                size = 0
            encoded[item.id] = Raw(data)
            size += len(data)
    yield part(more=False)


def patch_parts(events: Sequence[Event], codec: Codec) -> Iterator[bytes]:
    """A command's events stay in one patch."""
    encoded: list[Any] = []
    size = 0
    for event in events:
        data = codec.encode(event)
        encoded.append(Raw(data))
        size += len(data)
        if event is events[-1] or (size >= PART_BYTES and event.causation_id is None):
            yield codec.encode(Patch(events=encoded))
            encoded, size = [], 0

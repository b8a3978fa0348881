"""The process that reads and writes large notebooks. Its input and its output are files."""

import os
import signal
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Literal

import msgspec

from hub.api.workers import framed, limit_memory, lower_priority, messages_in, open_channel
from hub.extensions.notebooks import ipynb
from hub_protocol import HubError, errors
from hub_protocol.outputs import Blobs, Content
from hub_protocol.values import JsonObject

MAX_SECONDS = 120
MAX_MEMORY_BYTES = 2 * 1024**3

# The id and the data of a notebook's node, and then of each of its cells.
Nodes = list[tuple[str, JsonObject]]


class Request(msgspec.Struct):
    """The reply is null, or an error as it is on the wire."""

    action: Literal["parse", "render"]
    source: str
    target: str


class NodeRecord(msgspec.Struct, tag=True):
    id: str
    data: JsonObject


class BlobRecord(msgspec.Struct, tag=True):
    hash: str
    content: Content


_decode_record = msgspec.msgpack.Decoder(NodeRecord | BlobRecord).decode


def encoded(records: Iterable[NodeRecord | BlobRecord]) -> Iterator[bytes]:
    """One by one, so that the hub's other threads can run in between."""
    return (framed(msgspec.msgpack.encode(each)) for each in records)


def read_records(path: Path) -> tuple[Nodes, Blobs]:
    nodes, blobs = Nodes(), Blobs()
    with path.open("rb") as file:
        for record in map(_decode_record, messages_in(file)):
            if isinstance(record, NodeRecord):
                nodes.append((record.id, record.data))
            else:
                blobs[record.hash] = record.content
    return nodes, blobs


def render(nodes: Nodes, blobs: Blobs) -> bytes:
    content = {hash: each.data for hash, each in blobs.items()}
    return ipynb.render(nodes[0][1], nodes[1:], content.get)


def _convert(request: Request) -> None:
    source, target = Path(request.source), Path(request.target)
    if request.action == "render":
        target.write_bytes(render(*read_records(source)))
        return
    parsed = ipynb.parse(source.read_bytes())
    with target.open("xb") as file:
        file.writelines(encoded(NodeRecord("", it) for it in (parsed.notebook, *parsed.cells)))
        file.writelines(encoded(BlobRecord(*each) for each in parsed.blobs.items()))


def _error_of(request: Request) -> HubError | None:
    try:
        _convert(request)
    except HubError as error:
        return error
    except MemoryError:
        what = "The notebook takes too much memory"
        return errors.LimitExceeded.of("max_notebook_memory_bytes", MAX_MEMORY_BYTES, what)
    except OSError as error:
        return errors.StorageUnavailable(f"The hub's blob store failed: {error.strerror}.")
    return None


def _serve() -> None:
    lower_priority(os.getpid())
    limit_memory(MAX_MEMORY_BYTES)
    for message in (channel := open_channel()):
        signal.alarm(MAX_SECONDS + 5)  # In case the hub has been killed.
        error = _error_of(msgspec.json.decode(message, type=Request))
        signal.alarm(0)
        channel.send(msgspec.json.encode(error and errors.error_body(error)))


if __name__ == "__main__":
    with suppress(ConnectionError):
        _serve()

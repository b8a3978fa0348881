"""The messages of y-websocket."""

from collections.abc import Sequence
from typing import NamedTuple

from hub.yjs.binary import Reader, block, numbers
from hub_protocol import HubError

SYNC, AWARENESS, AUTH, QUERY_AWARENESS = range(4)
SYNC_REQUEST, SYNC_ANSWER, UPDATE = range(3)

GONE = b"null"


class AwarenessEntry(NamedTuple):
    """`state` is JSON."""

    client: int
    clock: int
    state: bytes


def sync(step: int, content: bytes) -> bytes:
    return numbers(SYNC, step) + block(content)


def denial(error: HubError) -> bytes:
    return numbers(AUTH, 0) + block(f"{error.code}: {error.message}".encode(errors="replace"))


def awareness(entries: Sequence[AwarenessEntry]) -> bytes:
    written = (numbers(client, clock) + block(state) for client, clock, state in entries)
    return numbers(AWARENESS) + block(numbers(len(entries)) + b"".join(written))


def awareness_entries(content: bytes) -> list[AwarenessEntry]:
    reader = Reader(content)
    count = range(reader.number())
    return [AwarenessEntry(reader.number(), reader.number(), reader.block()) for _ in count]

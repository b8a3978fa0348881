"""Which items were redacted. A trim's event lists the redactions that the trim takes away."""

from collections.abc import Iterator
from itertools import islice

import msgspec

from hub.storage.history import HistoryReader
from hub.storage.log_search import mentioning
from hub_protocol.frames import RedactedItem

REDACTED, TRIMMED = "HistoryRedacted", "HistoryTrimmed"

MAX_LISTED = 1000


def redacted_between(history: HistoryReader, after: int, last: int) -> list[RedactedItem]:
    """The latest first. It blocks."""
    found = (each for each in _redactions(history, after) if after < each.version <= last)
    return [*islice(found, MAX_LISTED)]


def _redactions(history: HistoryReader, after: int) -> Iterator[RedactedItem]:
    if (head := history.head).redacted <= after:
        return
    trimmed = None
    lines = history.lines(after + 1, head.rewritten, mentioning(REDACTED, TRIMMED), backwards=True)
    for line in lines:
        if line.type == REDACTED and "id" in line.payload:
            yield RedactedItem("node", line.payload["id"], line.version)
        elif line.type == REDACTED:
            yield RedactedItem("edge", line.payload["edge"], line.version)
        elif line.type == TRIMMED and trimmed is None:
            trimmed = line.payload.get("redacted", [])
    yield from msgspec.convert(trimmed or [], list[RedactedItem])

"""A point in a workspace's history, as a caller names it. Every method blocks."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated

from pydantic import Field

from hub.storage.history import HistoryReader
from hub.storage.log_search import mentioning
from hub_protocol.errors import VersionNotFound, excerpt
from hub_protocol.operations import invalid_input

Version = Annotated[int, Field(ge=0)]
Time = Annotated[
    float | str, Field(description="Seconds since the epoch, or ISO 8601; UTC unless it says")
]
CheckpointName = Annotated[str, Field(description="The latest checkpoint of this name")]

CHECKPOINT = "CanvasSnapshot"

_SECONDS = re.compile(r"[0-9]+(\.[0-9]*)?")
_COMPACT_DATE = re.compile(r"[0-9]{8}")
# In a query, the plus before a zone's offset turns into a space.
_LOST_PLUS = re.compile(r"(:[0-9.]+) (?=[0-9:]+$)")


def seconds_of(time: float | str, field: str) -> float:
    if not isinstance(time, str):
        return time
    if _SECONDS.fullmatch(time) and not _COMPACT_DATE.fullmatch(time):
        return float(time)
    try:
        moment = datetime.fromisoformat(_LOST_PLUS.sub(r"\1+", time.strip().upper()))
    except ValueError:
        problem = f"{excerpt(time)} is no time: write it as 2026-03-01T14:30:00Z, or in seconds"
        raise invalid_input([([field], problem)]) from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


@dataclass(frozen=True)
class Moment:
    version: int | None = None
    at: float | str | None = None
    checkpoint: str | None = None

    def __post_init__(self) -> None:
        if sum(each is not None for each in vars(self).values()) > 1:
            raise invalid_input([([], "give only one of version, at and checkpoint")])

    @property
    def is_now(self) -> bool:
        return self == Moment()

    def version_in(self, history: HistoryReader) -> int:
        if self.at is not None:
            history.check_is_kept(version := history.version_at(seconds_of(self.at, "at")))
            return version
        if self.checkpoint is not None:
            for line in history.lines(1, history.version, mentioning(CHECKPOINT), backwards=True):
                if line.type == CHECKPOINT and line.payload["name"] == self.checkpoint:
                    return line.version
            raise VersionNotFound(f"there is no checkpoint {excerpt(self.checkpoint)}")
        version = history.version if self.version is None else self.version
        history.check_is_kept(version)
        return version

"""The ids of the harness's commands, and a record of the acknowledged ones."""

import os
from dataclasses import dataclass, field
from zlib import crc32


def new_command_id(editor: int) -> str:
    """Random ids are the hardest on the hub's index of them."""
    return f"{os.urandom(14).hex()}~{editor}"


def editor_of(event_id: str) -> int | None:
    """None if the id is not that of a command of the harness."""
    _, found, number = event_id.rpartition("~")
    return int(number) if found and number.isdecimal() else None


@dataclass
class Ledger:
    """Commands and their versions, as a count and a checksum, so that it does not grow.

    An `ack` that is no duplicate does not say whether its command made an event. Those commands
    are `uncertain`, and are left out of the count.
    """

    count: int = 0
    checksum: int = 0
    uncertain: set[str] = field(default_factory=set)

    def add(self, command_id: str, version: int) -> None:
        self.count += 1
        self.checksum += crc32(f"{command_id}@{version}".encode())

    def include(self, other: "Ledger") -> None:
        self.count += other.count
        self.checksum += other.checksum
        self.uncertain |= other.uncertain

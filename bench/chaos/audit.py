"""Holds what the clients were told against the log that was stored."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from hub.storage.catalog import LOG
from hub.storage.verification import verify

# One client's command ids in the order sent, each with the version that it was acknowledged at.
Acknowledged = Mapping[str, int]
# The version and id of each event that any client was shown.
Shown = Iterable[tuple[int, str]]


def audit(folder: Path, clients: Sequence[Acknowledged], shown: Shown = ()) -> list[str]:
    with (folder / LOG).open("rb") as file:
        problems = problems_in(file, clients, shown)
    return [f"{folder.name}: {each}" for each in (*problems, *verify(folder).problems)]


def problems_in(
    lines: Iterable[bytes | str], clients: Sequence[Acknowledged], shown: Shown
) -> list[str]:
    """What is wrong with one workspace. Every command must have had its answer."""
    events = [
        (each["id"], each["version"], each["causation_id"]) for each in map(json.loads, lines)
    ]
    logged = {id: version for id, version, cause in events if cause is None}
    told = {id: version for client in clients for id, version in client.items()}
    counts = {
        "events out of place": sum(each[1] != line for line, each in enumerate(events, 1)),
        "events shown in another order than the log's": len(
            set(shown) - {(version, id) for id, version, _ in events}
        ),
        "acknowledged commands lost": len(told.keys() - logged.keys()),
        "commands doubled": sum(n > 1 for n in Counter(id for id, _, _ in events).values()),
        "commands not at their acknowledged version": sum(
            logged.get(id, version) != version for id, version in told.items()
        ),
        "commands that nobody was told of": len(logged.keys() - told.keys()),
        "events of unfinished commands": sum(
            cause is not None and cause not in logged for _, _, cause in events
        ),
        "clients with commands out of order": sum(
            [*client.values()] != sorted(client.values()) for client in clients
        ),
    }
    return [f"{count} {what}" for what, count in counts.items() if count]

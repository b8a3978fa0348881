"""What must hold at the end of a run. The hub is read through the SDK, and so by our codec."""

from collections import Counter
from collections.abc import Iterator

from hub_client import Client

from ..target import HarnessError
from .commands import Ledger, editor_of
from .messages import RoomOutcome
from .replica import Content
from .scenario import Scenario, describe

_PAGE = 1000


def differences(hub: Content, parts: list[RoomOutcome]) -> Iterator[str]:
    """Those that a moment's wait may end. `parts` has one outcome from each driver."""
    if unequal := sum(n for part in parts for replica, n in part.replicas if replica != hub):
        yield f"{unequal} replicas differ from the hub"
    presence = {id: state for part in parts for id, state in part.presence.items()}
    if stale := sum(n for part in parts for view, n in part.views if view != presence):
        yield f"{stale} editors do not see everyone's last presence"


async def faults(
    canvas: Client, first_version: int, parts: list[RoomOutcome], scenario: Scenario
) -> list[str]:
    acknowledged = Ledger()
    for part in parts:
        acknowledged.include(part.ledger)
    logged = await _logged(canvas, first_version, acknowledged.uncertain)
    found = []
    if unanswered := sum(len(part.unanswered) for part in parts):
        found.append(f"{unanswered} commands or joins were never answered")
    if logged.count != acknowledged.count:
        found.append(f"{acknowledged.count} edits were acknowledged and {logged.count} are logged")
    elif logged.checksum != acknowledged.checksum:
        found.append("the log has other edits or versions than were acknowledged")
    for problem, times in sum((part.problems for part in parts), Counter[str]()).items():
        found.append(problem if times == 1 else f"{problem} ({times} times)")
    if scenario.check is not None:
        try:
            verdict = scenario.check(canvas, [each for part in parts for each in part.memories])
        except Exception as error:  # A KeyError is as likely as an assertion to be a lost edit.
            found.append(describe(scenario.source, error))
        else:
            if verdict is not None:
                raise HarnessError(f"{scenario.source}: check must assert, and return nothing")
    return found


async def _logged(canvas: Client, first_version: int, uncertain: set[str]) -> Ledger:
    ledger, excused = Ledger(), set(uncertain)
    after: int | None = first_version
    while after is not None:
        events, after = await canvas.history.events(after=after, limit=_PAGE)
        for event in events:
            if event.id in excused:
                excused.remove(event.id)
            elif editor_of(event.id) is not None:
                ledger.add(event.id, event.version)
    return ledger

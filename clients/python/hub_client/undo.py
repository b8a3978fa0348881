"""A client's undo stacks: enough of each step to name it, and to show it undone at once."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from hub_client.undo_records import (
    UndoRecord,
    apply_recording,
    estimated_bytes,
    join_records,
    undo_records,
)
from hub_protocol import Checkpoint, Command, Event, Redo, Undo, Workspace, decide, evolve
from hub_protocol.anchors import with_edges_following
from hub_protocol.commands import MAX_STEP_IDS
from hub_protocol.events import DATA_EDITED, is_step
from hub_protocol.frames import MAX_DEPTH, Depths, Submit

Direction = Literal["undo", "redo"]

# The version of a step that the hub has yet to confirm.
PENDING = float("inf")

_MAX_STEPS = 200
# Roughly in bytes, what the steps of a stack may hold. Older ones are then left to the hub.
_MAX_BYTES = 8_000_000


@dataclass(frozen=True)
class UndoStep:
    """`records` is None if its events were not seen."""

    ids: tuple[str, ...]
    version: float
    records: tuple[UndoRecord, ...] | None
    series: str | None = None
    stack: str | None = None
    weight: int = 0


@dataclass
class UndoStacks:
    """`deeper` counts the steps that the hub has below ours."""

    steps: dict[Direction, list[UndoStep]] = field(default_factory=lambda: {"undo": [], "redo": []})
    deeper: dict[Direction, float] = field(default_factory=lambda: {"undo": 0, "redo": 0})
    open_series: str | None = None
    version: float = 0

    def copy(self) -> "UndoStacks":
        steps = {direction: list(each) for direction, each in self.steps.items()}
        return replace(self, steps=steps, deeper=dict(self.deeper))

    def start_from(self, depths: Depths) -> None:
        counts: dict[Direction, int] = {"undo": depths.undo, "redo": depths.redo}
        self.deeper = {
            direction: PENDING if n >= MAX_DEPTH else n for direction, n in counts.items()
        }

    def add_edit(self, step: UndoStep, *, edits_data: bool = False) -> None:
        """An edit inside `data` is a step even if it changed nothing.

        Someone else may have made the same edit first. Its author cannot know that, and undoing
        it must not undo an earlier step.
        """
        steps, is_joined = self.steps["undo"], step.series and step.series == self.open_series
        self.steps["redo"], self.deeper["redo"] = [], 0
        if is_joined and steps:
            last = steps.pop()
            ids = (*last.ids, *step.ids)[-MAX_STEP_IDS:]
            are_seen = last.records is not None and step.records is not None
            records = (
                join_records([*(last.records or ()), *(step.records or ())]) if are_seen else None
            )
            step = replace(step, ids=ids, records=records)
        self.open_series = step.series if self.push("undo", step, may_be_empty=edits_data) else None

    def push(self, direction: Direction, step: UndoStep, *, may_be_empty: bool = False) -> bool:
        """False for one that came to nothing."""
        self.open_series, steps = None, self.steps[direction]
        if step.records == () and not may_be_empty:
            return False
        steps.append(replace(step, weight=sum(map(estimated_bytes, step.records or ()))))
        while len(steps) > _MAX_STEPS or (
            len(steps) > 1 and sum(it.weight for it in steps) > _MAX_BYTES
        ):
            del steps[0]
            self.deeper[direction] += 1
        return True

    def take(self, direction: Direction, ids: Sequence[str] | None) -> UndoStep | None:
        """The step that an undo or a redo with these ids is about, with those above it."""
        self.open_series, steps = None, self.steps[direction]
        for at in reversed(range(len(steps))):
            if ids is None or not set(ids).isdisjoint(steps[at].ids):
                step, self.steps[direction] = steps[at], steps[:at]
                return step
        if ids is not None or not self.deeper[direction]:
            return None
        self.deeper[direction] -= 1
        return UndoStep((), 0, None)

    def forget(self, direction: Direction, ids: Sequence[str] | None) -> None:
        """The hub does not have that step, or with None any."""
        self.take(direction, ids)
        if ids is None:
            self.steps[direction], self.deeper[direction] = [], 0

    def drop_after(self, direction: Direction, version: int, stack: str | None) -> None:
        """What a reversal has dealt with."""
        steps, self.open_series = self.steps[direction], None
        self.steps[direction] = [
            it for it in steps if it.version <= version or stack not in (None, it.stack)
        ]
        if not steps:
            self.deeper[direction] = max(self.deeper[direction] - 1, 0)


class UndoHistory:
    """Keeps `stacks` level with the hub's: all of the actor's commands, or those of one `stack`."""

    def __init__(self, stack: str | None) -> None:
        self.actor: str | None = None
        self.stacks = UndoStacks()
        self._stack = stack
        # The type of each event so far of one of our commands, and what it did.
        self._recorded: list[tuple[str, list[UndoRecord]]] = []

    def follow(self, state: Workspace, event: Event) -> None:
        """Apply a confirmed event."""
        is_own = event.actor == self.actor and self._stack in (None, event.stack)
        if is_own and event.undoable:
            self._recorded.append((event.type, apply_recording(state, event)))
            state.version, state.event_id = event.version, event.id
        else:
            evolve(state, event)
        if event.causation_id is not None or event.actor != self.actor:
            return
        recorded, self._recorded = self._recorded, []
        records = tuple(record for _, each in recorded for record in each)
        step = UndoStep((event.id,), event.version, records, event.series, event.stack)
        if (reversal := event.reversal) and reversal.kind in ("undo", "redo"):
            if is_own or event.stack is None:
                self.stacks.drop_after(reversal.kind, reversal.version, event.stack)
            if is_own:
                self.stacks.push(_opposite(reversal.kind), step)
        elif recorded and is_step(types := [kind for kind, _ in recorded]):
            self.stacks.add_edit(step, edits_data=DATA_EDITED in types)
        if is_own:
            self.stacks.version = event.version

    def forget_content(self) -> None:
        """After a redaction. The steps stay, for the hub to undo."""
        self._recorded = []
        for steps in self.stacks.steps.values():
            steps[:] = [replace(each, records=None, weight=0) for each in steps]

    def add_unseen_step(self, frame: Submit, command: Command, version: int) -> None:
        """A snapshot has come in place of its events, so only the hub can undo it."""
        if frame.undoable is False or version <= self.stacks.version:
            return
        step = UndoStep((frame.id,), version, None, frame.series, frame.stack)
        if isinstance(command, Undo | Redo):
            self.stacks.take(direction_of(command), command.step)
            self.stacks.push(_opposite(direction_of(command)), step)
        elif not isinstance(command, Checkpoint):
            self.stacks.add_edit(step)
        self.stacks.version = version


def apply_pending(state: Workspace, stacks: UndoStacks, frame: Submit, command: Command) -> None:
    """Show a pending command, and put it on the stacks. It raises if that does not fit."""
    if isinstance(command, Undo | Redo):
        if (step := stacks.take(direction_of(command), command.step)) is not None:
            done = step.records and undo_records(state, step.records)
            stacks.push(
                _opposite(direction_of(command)),
                UndoStep((frame.id,), PENDING, done, stack=frame.stack),
            )
        return
    changes, records = decide(state, command), list[UndoRecord]()
    for change in changes:
        for each in with_edges_following(state, change):
            records += apply_recording(state, each)
    if frame.undoable is False or isinstance(command, Checkpoint):
        return
    if changes or command.command_name.endswith("_text"):  # The hub may have to merge that.
        predicted = tuple(records) if changes else None
        stacks.add_edit(
            UndoStep((frame.id,), PENDING, predicted, frame.series, frame.stack),
            edits_data=any(change.type == DATA_EDITED for change in changes),
        )


def direction_of(command: Undo | Redo) -> Direction:
    return "undo" if isinstance(command, Undo) else "redo"


def _opposite(direction: Direction) -> Direction:
    return "redo" if direction == "undo" else "undo"

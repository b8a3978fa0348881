"""An actor's stacks of undo and redo. The log is their only record, so they outlive any restart.

Each reversal names the version before the step that it took back. Reading the log backwards and
jumping there passes over all that has been dealt with.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal

from hub.storage.log_lines import Line
from hub.storage.log_search import mentioning
from hub.storage.past import CLEARED, EDGE_EVENTS, NODE_EVENTS, Items, Past
from hub_protocol import Event
from hub_protocol.events import EVENT_PAYLOADS


@dataclass
class Step:
    """An actor's edits from version `first` to `last`, and what they touched: None for all."""

    actor: str
    first: int
    last: int
    items: Items | None = field(default_factory=lambda: Items(set(), set()))
    # The actor's commands in between that record a fact, such as an agent's going offline.
    records: set[str] = field(default_factory=set)

    # An extension that begins work under a series may finish it later, in commands named for that.
    sequel_prefix: str | None = None

    def holds(self, event: Event) -> bool:
        if event.actor != self.actor:
            return False
        command = event.causation_id or event.id
        if self.sequel_prefix is not None and command.startswith(self.sequel_prefix):
            return True
        return self.first <= event.version <= self.last and command not in self.records

    def take_in(self, command: list[Line]) -> None:
        self.first = min(self.first, command[0].version)
        for line in command:
            if self.items is None or line.type == CLEARED:
                self.items = None
            elif line.type in NODE_EVENTS:
                self.items.nodes.add(line.payload["id"])
            elif line.type in EDGE_EVENTS:
                self.items.edges.add(line.payload["id"])


def next_step(past: Past, actor: str, kind: Literal["undo", "redo"], version: int) -> Step | None:
    """What an undo or a redo would have taken back at `version`."""
    while True:
        commands = _commands_back(past, actor, 1, version)
        command = next(filter(_is_edit, commands), None)
        if command is None:
            return None
        reversal = command[-1].reversal
        if reversal is not None and reversal.kind == kind:
            version = reversal.version
        elif kind == "redo" and (reversal is None or reversal.kind != "undo"):
            return None
        else:
            return _step_from(command, commands)


def step_since(past: Past, actor: str, version: int) -> Step:
    """All that an actor has edited after `version`."""
    step = Step(actor, version + 1, past.version)
    for command in _commands_back(past, actor, version + 1, past.version):
        if _is_edit(command):
            step.take_in(command)
        else:
            step.records.add(command[-1].id)
    return step


def _step_from(command: list[Line], earlier: Iterable[list[Line]]) -> Step:
    last = command[-1]
    step = Step(last.actor, last.version, last.version)
    step.take_in(command)
    if last.series is not None and last.type not in EVENT_PAYLOADS:
        step.sequel_prefix = f"{last.series}:"
    for each in earlier if last.series is not None and last.reversal is None else ():
        if not _is_edit(each):
            step.records.add(each[-1].id)
        elif each[-1].series == last.series and each[-1].reversal is None:
            step.take_in(each)
        else:
            break
    return step


def _is_edit(command: list[Line]) -> bool:
    """Not a checkpoint alone, nor an extension's command unless it adds or removes nodes."""
    if command[-1].type not in EVENT_PAYLOADS:
        return any(line.type in ("NodeAdded", "NodeRemoved") for line in command)
    return any(line.type != "CanvasSnapshot" for line in command)


def _commands_back(past: Past, actor: str, first: int, last: int) -> Iterator[list[Line]]:
    lines: list[Line] = []
    for line in past.lines(first, last, mentioning(actor), backwards=True):
        if line.actor == actor:
            if lines and line.digest is not None:
                yield lines[::-1]
                lines = []
            lines.append(line)
    if lines:
        yield lines[::-1]

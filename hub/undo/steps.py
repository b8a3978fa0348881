"""An actor's stacks of undo and redo. The log is their only record, so they outlive any restart.

Each reversal names the version before the step that it took back. Reading the log backwards and
jumping there passes over all that has been dealt with.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Literal, NamedTuple

from hub.storage.history import HistoryReader, Items
from hub.storage.log_lines import LogLine
from hub.storage.log_search import Finder, mentioning
from hub_protocol import Event
from hub_protocol.events import CLEARED, EVENT_PAYLOADS, is_step, subject_of
from hub_protocol.frames import MAX_DEPTH, Depths

Way = Literal["undo", "redo"]

# A session that joins is told of the steps among this many events.
_RECENT_EVENTS = 5000


class Author(NamedTuple):
    """With no `stack`, all of the actor's commands are its own."""

    actor: str
    stack: str | None = None

    def owns(self, actor: str, stack: str | None) -> bool:
        return actor == self.actor and self.stack in (None, stack)


@dataclass
class Step:
    """An author's `commands` from version `first` to `last`, and their `items`: None for all."""

    author: Author
    first: int
    last: int
    commands: set[str] = field(default_factory=set)
    items: Items | None = field(default_factory=lambda: Items(set(), set()))
    # An extension that begins work under a series may finish it later, in commands named for that.
    sequel_prefix: str | None = None
    is_reversal: bool = False

    def holds(self, event: Event) -> bool:
        command = event.causation_id or event.id
        if self.sequel_prefix is not None and command.startswith(self.sequel_prefix):
            return event.actor == self.author.actor
        return command in self.commands

    def take_in(self, command: list[LogLine]) -> None:
        self.first = min(self.first, command[0].version)
        self.commands.add(command[-1].id)
        self.is_reversal = len(self.commands) == 1 and command[-1].reversal is not None
        for line in command:
            if self.items is None or line.type == CLEARED:
                self.items = None
            elif subject := subject_of(line):
                self.items.of_kind(subject[0]).add(subject[1])


def steps_back(
    history: HistoryReader, author: Author, way: Way, among: range | None = None
) -> Iterator[Step]:
    """What one undo or redo after another would take back, `among` some versions or all."""
    step, series = None, None
    for command in _stacked_commands(
        history, author, way, range(1, history.version + 1) if among is None else among
    ):
        last = command[-1] if command else None
        if step and not (last and last.series == series and last.reversal is None):
            yield step
            step = None
        if last is None:
            continue
        if step is None:
            step, series = Step(author, last.version, last.version), last.series
            if series is not None and last.type not in EVENT_PAYLOADS:
                step.sequel_prefix = f"{series}:"
        step.take_in(command)
        if series is None or last.reversal is not None:
            yield step
            step = None
    if step:
        yield step


def depths_of(history: HistoryReader, author: Author, version: int) -> Depths:
    def depth(way: Way) -> int:
        steps = steps_back(
            history, author, way, range(max(version - _RECENT_EVENTS, 1), version + 1)
        )
        return sum(1 for _ in islice(steps, MAX_DEPTH))

    return Depths(depth("undo"), depth("redo"))


def step_since(history: HistoryReader, actor: str, version: int) -> Step:
    """All that an actor has edited after `version`."""
    step = Step(Author(actor), version + 1, history.version)
    for command in _commands_back(history, actor, mentioning(actor), version + 1, history.version):
        if is_step([line.type for line in command]):
            step.take_in(command)
    return step


def _stacked_commands(
    history: HistoryReader, author: Author, way: Way, among: range
) -> Iterator[list[LogLine]]:
    """The newest first. An empty one stands for some that have been dealt with."""
    finder = mentioning(author.actor) if author.stack is None else mentioning(author.stack, way)
    # By stack, the version after which a reversal of its own has dealt with its commands.
    dealt_with: dict[str | None, int] = {}
    # What was jumped over may hold a stack's own reversals of its earlier commands.
    jumped_over: list[range] = []
    version = among.stop - 1
    while version > 0:
        commands, version = _commands_back(history, author.actor, finder, among.start, version), 0
        for command in commands:
            last = command[-1]
            kind = last.reversal and last.reversal.kind
            while last.stack is not None and jumped_over:
                _note_reversals(history, author.actor, way, jumped_over.pop(), dealt_with)
            if last.version > dealt_with.get(last.stack, last.version) or not last.undoable:
                continue
            is_own = author.owns(last.actor, last.stack)
            if last.reversal and kind == way and (is_own or last.stack is None):
                yield []
                if last.stack in (None, author.stack):
                    version = last.reversal.version
                    if last.stack is None:
                        jumped_over.append(range(max(version + 1, among.start), last.version))
                    break
                dealt_with[last.stack] = last.reversal.version
            elif is_own and is_step([line.type for line in command]):
                if way == "redo" and kind != "undo":
                    return
                yield command


def _note_reversals(
    history: HistoryReader, actor: str, way: Way, versions: range, dealt_with: dict[str | None, int]
) -> None:
    for line in history.lines(versions.start, versions.stop - 1, mentioning("stack")):
        if line.actor == actor and line.stack and line.reversal and line.reversal.kind == way:
            earliest = min(line.reversal.version, dealt_with.get(line.stack, line.version))
            dealt_with[line.stack] = earliest


def _commands_back(
    history: HistoryReader, actor: str, finder: Finder, first: int, last: int
) -> Iterator[list[LogLine]]:
    lines: list[LogLine] = []
    for line in history.lines(first, last, finder, backwards=True):
        if line.actor == actor:
            if lines and line.causation_id != lines[0].id:
                yield lines[::-1]
                lines = []
            if lines or line.digest is not None:
                lines.append(line)
    if lines:
        yield lines[::-1]

"""What the hub adds to the protocol's `decide`: text that merges, plans, and extensions' rules."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from typing import NamedTuple, Protocol, runtime_checkable

from hub.storage.ports import WorkspaceLog
from hub.storage.projection import Projection
from hub.text.editing import TextEditing
from hub.undo import reversals
from hub.undo.replay_cache import ReplayCache
from hub.undo.steps import Author, Way
from hub_protocol import Change, Command, Redo, Reversal, Undo, Workspace
from hub_protocol.decisions import decide_by
from hub_protocol.errors import NothingToUndo
from hub_protocol.events import PRESENTATIONAL
from hub_protocol.reducer import apply_change

_CHANGES_PER_TURN = 64


class Decision(NamedTuple):
    """Rules amend a `reversal`, and what `is_ordinary`. Other changes are an extension's own."""

    changes: list[Change]
    reversal: Reversal | None = None
    is_ordinary: bool = False


# Decides a command that must read more than the state. It runs under the workspace's lock, with
# every earlier command in the log, and may lend the state to a thread.
Plan = Callable[[Projection], Awaitable[Decision]]


class Rule(Protocol):
    """An extension's say in ordinary changes. It never amends a move or a resize."""

    def concerns(self, state: Workspace, change: Change) -> bool:
        """`state` is from before the whole command."""

    def amend(self, state: Workspace, change: Change, *, is_reversal: bool) -> list[Change]:
        """What to log in its place, or a `HubError`. A reversal should be amended, not refused."""


@runtime_checkable
class WholeRule(Protocol):
    """As `Rule`, for one that looks at a command's changes together."""

    def concerns(self, state: Workspace, change: Change) -> bool: ...

    def amend_all(
        self, state: Workspace, changes: list[Change], *, is_reversal: bool
    ) -> list[Change]: ...


def undo_plan(
    storage: WorkspaceLog, replays: ReplayCache, author: Author, command: Undo | Redo
) -> Plan:
    way: Way = "undo" if isinstance(command, Undo) else "redo"

    async def plan(state: Projection) -> Decision:
        target = None
        if command.step is not None:
            if not (landed := await storage.receipts(command.step)):
                raise NothingToUndo(f"there is nothing to {way}: that change was never made")
            target = reversals.Target(landed, max(each.version for each in landed.values()))
        found = await storage.look_back(
            lambda past: reversals.undo(past, state, replays, author, way, target), is_locked=True
        )
        return Decision(*found)

    return plan


class Decider:
    def __init__(self, rules: Sequence[Rule | WholeRule]) -> None:
        self._rules = rules
        self._texts = TextEditing()

    def decide(self, state: Projection, command: Command) -> list[Change]:
        changes = decide_by(self._texts.decisions, state, command)
        if len(changes) == 1 and changes[0].type in PRESENTATIONAL:
            return changes
        return self._amended(state, changes, is_reversal=False)

    async def completed(self, state: Projection, decision: Decision) -> Decision:
        """With the rules' amendments and its texts' updates. It pauses, as those may be many."""
        changes = decision.changes
        if decision.reversal is not None and changes:
            amended = self._amended(state, changes, is_reversal=True)
            changes = amended or [Change("ReversalSkipped", {})]
        elif decision.is_ordinary:
            changes = self._amended(state, changes, is_reversal=False)
        whole: list[Change] = []
        for number, change in enumerate(changes, 1):
            whole += self._texts.with_updates(state, change)
            if number % _CHANGES_PER_TURN == 0:
                await asyncio.sleep(0)
        return decision._replace(changes=whole)

    def _amended(self, state: Workspace, changes: list[Change], is_reversal: bool) -> list[Change]:
        for rule in self._rules:
            if any(rule.concerns(state, each) for each in changes):
                changes = _amended_by(rule, state, changes, is_reversal)
        return changes


def _amended_by(
    rule: Rule | WholeRule, state: Workspace, changes: list[Change], is_reversal: bool
) -> list[Change]:
    if isinstance(rule, WholeRule):
        return rule.amend_all(state, changes, is_reversal=is_reversal)
    amended = []
    savepoint = state.savepoint()
    try:
        for change in changes:
            is_exempt = change.type in PRESENTATIONAL
            for each in (
                [change] if is_exempt else rule.amend(state, change, is_reversal=is_reversal)
            ):
                apply_change(state, *each)
                amended.append(each)
    finally:
        state.rollback(savepoint)
    return amended

"""What the hub adds to the protocol's `decide`: text that merges, plans, and extensions' rules."""

from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from hub.storage.projection import Projection
from hub.text.editing import TextEditing
from hub.text.yjs_editing import UpdateYjs, YjsEditing
from hub.workspaces.enforcing import enforce
from hub.workspaces.item_changes import Origin, Transition
from hub.workspaces.rules import EventRule, Rules
from hub_protocol import JSON, Change, Command, HubError, Reversal, Workspace
from hub_protocol.decisions import decide_by
from hub_protocol.events import PRESENTATIONAL, YJS_UPDATED
from hub_protocol.reducer import apply_change
from hub_protocol.values import check_value
from hub_protocol.work import checkpoint

_MAX_DEPTH = 32


class Decision(NamedTuple):
    """`source` is the extension whose transaction this is. Its own event rules leave it alone."""

    changes: list[Change]
    reversal: Reversal | None = None
    source: str | None = None


# Decides a command that must read more than the state. It runs under the workspace's lock, with
# every earlier command in the log, and may lend the state to a thread.
Plan = Callable[[Projection], Awaitable[Decision]]


class Decider:
    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.yjs = YjsEditing()
        self._texts = TextEditing()

    def decide(self, state: Projection, command: Command) -> list[Change]:
        if type(command) is UpdateYjs:
            return self.yjs.decide(state, command)
        changes = decide_by(self._texts.decisions, state, command)
        if len(changes) == 1 and changes[0].type in PRESENTATIONAL:
            return changes
        return self._amended(state, Decision(changes))

    def completed(self, state: Projection, decision: Decision) -> Decision:
        """With the rules' amendments and its texts' updates."""
        of_yjs = [each for each in decision.changes if each.type == YJS_UPDATED]
        others = [each for each in decision.changes if each.type != YJS_UPDATED]
        changes = self._amended(state, decision._replace(changes=others)) + of_yjs
        if decision.reversal is not None and decision.changes and not changes:
            changes = [Change("ReversalSkipped", {})]
        whole, savepoint = list[Change](), state.savepoint()
        try:
            for number, change in enumerate(changes, 1):
                checkpoint()
                whole += (with_updates := self._texts.with_updates(state, change))
                for each in with_updates if number < len(changes) else ():
                    apply_change(state, *each)
        finally:
            state.rollback(savepoint)
        return decision._replace(changes=whole)

    def enforce(
        self, state: Projection, changes: list[Change], origin: Origin
    ) -> tuple[list[Change], list[Transition]]:
        def completed(amendment: Change) -> Iterator[Change]:
            """Event rules see a rule's amendment too, or what they derive from it would be old."""
            for each in self._amended(state, Decision([amendment], source=origin.source)):
                yield from self._texts.with_updates(state, each)

        with _final_errors():
            return enforce(self.rules, state, changes, origin, completed)

    def _amended(self, state: Workspace, decision: Decision) -> list[Change]:
        changes, is_reversal = decision.changes, decision.reversal is not None
        for extension, rule in self.rules.event_rules:
            if extension != decision.source and _concerns(rule, state, changes):
                with _final_errors():
                    given, changes = changes, rule.amend(state, changes, is_reversal=is_reversal)
                _check_added(given, changes)
        return changes


def _concerns(rule: EventRule, state: Workspace, changes: list[Change]) -> bool:
    for change in changes:
        if rule.concerns(state, change):
            return True
        if len(changes) > 1:
            checkpoint()
    return False


@contextmanager
def _final_errors() -> Iterator[None]:
    """A rule is pure, so its answer cannot be "try again". That would also hold up the sender."""
    try:
        yield
    except HubError as error:
        if error.retryable:
            raise TypeError("a rule raised an error that asks for a retry") from error
        try:
            check_value([error.message, error.details], _MAX_DEPTH)
        except HubError as fault:
            raise TypeError(f"a rule raised an error that cannot be sent: {fault}") from error
        raise


def _check_added(given: list[Change], amended: list[Change]) -> None:
    """What cannot be stored must fail here, and not with the whole group in the append."""
    known = {id(each) for each in given}
    JSON.encode([each for each in amended if id(each) not in known])

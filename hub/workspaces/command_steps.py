"""Steps three and four, validate and apply, for one command."""

import logging

from hub.storage import Commit, Receipt
from hub.storage.projection import Projection
from hub.workspaces.deciding import Decider, Decision
from hub.workspaces.enforcing import is_watched
from hub.workspaces.submission import Submission
from hub_protocol import Change, Event, HubError, Workspace, evolve, new_id
from hub_protocol.errors import (
    IdempotencyConflict,
    InternalError,
    Overtaken,
    VersionConflict,
    excerpt,
)
from hub_protocol.work import checkpoint

logger = logging.getLogger(__name__)


def validate(
    state: Projection, decider: Decider, submission: Submission, receipts: dict[str, Receipt]
) -> list[Change]:
    """The changes to make. With none, the submission has its answer already."""
    if (receipt := receipts.get(submission.id)) is not None:
        if not receipt.is_of(submission.digest):
            raise IdempotencyConflict(
                f"the id {excerpt(submission.id)} was used for a different command",
                {"version": receipt.version},
            )
        submission.version, submission.duplicate = receipt.version, True
        return []
    if submission.expected_version not in (None, state.version):
        raise VersionConflict(
            f"the workspace is at version {state.version}, not {submission.expected_version}",
            {"version": state.version},
        )
    submission.version = state.version
    if (decision := submission.decision) is None:
        assert submission.command is not None
        changes = decider.decide(state, submission.command)
    elif isinstance(decision, HubError):
        raise decision
    else:
        changes = decision.changes
    if changes and submission.resent and submission.resent.is_overtaken(submission.id):
        raise Overtaken("the command was refused when first sent, and later ones were applied")
    if changes and is_watched(decider.rules, state, changes):
        origin = submission.origin(state.slug)
        changes, submission.watched = decider.enforce(state, changes, origin)
    return changes


def apply(
    state: Workspace,
    submission: Submission,
    changes: list[Change],
    receipts: dict[str, Receipt],
    now: float,
) -> tuple[Commit, ...]:
    """Its commit, or none if a rule has made events that do not fit the state."""
    slug, actor, decision = state.slug, submission.actor, submission.decision
    series, reversal = submission.series, decision.reversal if type(decision) is Decision else None
    id, stack, undoable = submission.id, submission.stack, submission.undoable
    last_version, (kind, payload) = state.version + len(changes), changes[-1]
    last = Event(
        id, now, last_version, slug, kind, payload, None, actor, series, reversal, stack, undoable
    )
    events: list[Event] = []
    try:
        if len(changes) == 1:  # One event applies whole or not at all.
            evolve(state, last)
        else:
            with state.transaction():
                for version, change in enumerate(changes[:-1], state.version + 1):
                    checkpoint()
                    events.append(
                        Event(
                            new_id(),
                            now,
                            version,
                            slug,
                            *change,
                            id,
                            actor,
                            None,
                            None,
                            stack,
                            undoable,
                        )
                    )
                    evolve(state, events[-1])
                evolve(state, last)
    except Exception:
        submission.error = failed_alone(state)
        return ()
    events.append(last)
    submission.version, submission.events = last_version, events
    receipts[submission.id] = Receipt(last_version, submission.digest)
    return (Commit(events, submission.digest),)


def failed_alone(state: Workspace) -> HubError:
    """For a bug, most likely in an extension. The other commands of the group are not to blame."""
    logger.exception("a command failed in workspace %s", state.slug)
    return InternalError("the hub failed on this command; see its log")

"""The six steps that every change passes."""

import asyncio
import logging
import time
from collections.abc import Sequence

from hub.metrics import Metrics
from hub.storage import Commit, Receipt, StoredWorkspace
from hub.storage.projection import Projection
from hub.workspaces.audience import Audience
from hub.workspaces.deciding import Decider, Decision
from hub.workspaces.submission import Submission
from hub_protocol import Change, Event, HubError, Workspace, evolve, new_id
from hub_protocol.errors import (
    IdempotencyConflict,
    InternalError,
    Overtaken,
    VersionConflict,
    excerpt,
)

logger = logging.getLogger(__name__)


class Pipeline:
    """The only writer of one workspace. Whoever holds `lock` sees nothing that is not durable."""

    def __init__(
        self,
        state: Projection,
        storage: StoredWorkspace,
        decider: Decider,
        audience: Audience,
        metrics: Metrics,
    ) -> None:
        self.lock = asyncio.Lock()
        self._state = state
        self._storage = storage
        self._decider = decider
        self._audience = audience
        self._metrics = metrics

    async def commit(self, group: Sequence[Submission]) -> None:
        """Take a group of commands through the six steps, and answer each of them."""
        admitted = _admit(group)
        began, version = time.perf_counter(), self._state.version
        try:
            if admitted:
                await self._six_steps(admitted)
        except HubError as error:
            _fail(admitted, error)
        except Exception:
            logger.exception("a group failed in workspace %s", self._state.slug)
            _fail(admitted, InternalError("the hub failed on this command; see its log"))
        rejected = 0
        for submission in group:
            rejected += submission.error is not None
            submission.on_answer(submission)
        metrics = self._metrics
        if rejected:
            metrics.rejected_commands.inc(rejected)
        metrics.accepted_commands.inc(len(group) - rejected)
        metrics.events.inc(self._state.version - version)
        metrics.commit_seconds.observe(time.perf_counter() - began)

    async def _six_steps(self, group: Sequence[Submission]) -> None:
        state, storage, decider = self._state, self._storage, self._decider
        async with self.lock:  # 1. Lock
            receipts = await _load(state, storage, group)  # 2. Load
            with state.transaction():
                commits = []
                for submission in group:
                    if changes := _validate(state, decider, submission, receipts):  # 3. Validate
                        commits.append(_apply(state, submission, changes, receipts))  # 4. Apply
                await storage.append(commits)  # 5. Append
            self._audience.publish([event for c in commits for event in c.events])  # 6. Publish
            storage.snapshot_if_due(state)


def _admit(group: Sequence[Submission]) -> list[Submission]:
    """Those that were not refused at the door and do not stand behind one that must be resent."""
    now = time.monotonic()
    admitted = []
    for each in group:
        if refusal := each.gate.check(each.id, each.round, now):
            each.error = each.error if each.error and each.error.retryable else refusal
        elif each.error is None:
            admitted.append(each)
        elif each.error.retryable:
            each.gate.shut(each.id, each.round, now)
    return admitted


async def _load(
    state: Projection, storage: StoredWorkspace, group: Sequence[Submission]
) -> dict[str, Receipt]:
    """The receipts of earlier sendings, and what a plan needs. Only the first may have one."""
    resent = {each.resent for each in group if each.resent is not None}
    ids = [each.id for each in group] + [id for each in resent for id in each.places]
    receipts = await storage.receipts(ids)
    for each in resent:
        each.take_note_of(receipts)
    if (first := group[0]).plan is not None and first.id not in receipts:
        try:
            first.decision = await first.plan(state)
        except HubError as error:
            if error.retryable:
                raise
            first.decision = error
        except Exception:  # The commands behind it are not to blame.
            logger.exception("a plan failed in workspace %s", state.slug)
            first.decision = InternalError("the hub failed on this command; see its log")
    return receipts


def _validate(
    state: Projection, decider: Decider, submission: Submission, receipts: dict[str, Receipt]
) -> list[Change]:
    """The changes to make. With none, the submission has its answer already."""
    try:
        if (receipt := receipts.get(submission.id)) is not None:
            if receipt.digest != submission.digest:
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
        if isinstance(decision := submission.decision, HubError):
            raise decision
        if decision is not None:
            changes = decider.carry_out(state, decision)
        else:
            assert submission.command is not None
            changes = decider.decide(state, submission.command)
        if changes and submission.resent and submission.resent.is_overtaken(submission.id):
            raise Overtaken("the command was refused when first sent, and later ones were applied")
        return changes
    except HubError as error:
        submission.error = error.with_traceback(None)
        return []


def _apply(
    state: Workspace, submission: Submission, changes: list[Change], receipts: dict[str, Receipt]
) -> Commit:
    now = time.time()
    last_version = state.version + len(changes)
    slug, actor, decision = state.slug, submission.actor, submission.decision
    marks = submission.series, decision.reversal if isinstance(decision, Decision) else None
    events = []
    for version, (kind, payload) in enumerate(changes, state.version + 1):
        if version == last_version:
            event = Event(submission.id, now, version, slug, kind, payload, None, actor, *marks)
        else:
            event = Event(new_id(), now, version, slug, kind, payload, submission.id, actor)
        evolve(state, event)
        events.append(event)
    submission.version, submission.events = last_version, events
    receipts[submission.id] = Receipt(last_version, submission.digest)
    return Commit(events, submission.digest)


def _fail(group: Sequence[Submission], error: HubError) -> None:
    """Refuse them all, those already refused too: they were judged on a state that never came."""
    now = time.monotonic()
    for each in reversed(group):  # Backwards, so that a gate ends up waiting for the earliest.
        each.error = error
        if error.retryable:
            each.gate.shut(each.id, each.round, now)

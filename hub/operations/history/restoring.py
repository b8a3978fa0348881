"""Restoring a version, and reverting an actor. Both append ordinary events, and can be undone."""

import asyncio
from typing import Annotated

from pydantic import Field

from hub.calls.fields import Id, Slug
from hub.calls.rights import WRITE
from hub.storage.history import HistoryReader
from hub.storage.projection import Projection
from hub.undo import reversals
from hub.undo.replay_cache import ReplayCache
from hub.undo.steps import step_since
from hub.undo.unwinding import Unwinding
from hub.workspaces import WorkspaceRegistry
from hub.workspaces.deciding import Decision
from hub.workspaces.moments import CheckpointName, Moment, Time, Version
from hub.workspaces.writing import Write, Written, commit_call
from hub_protocol import Context, Namespace, errors
from hub_protocol.operations import invalid_input

restoring = Namespace("history")

_ERRORS = [errors.VersionNotFound, errors.VersionConflict, errors.IdempotencyConflict]

Expected = Annotated[Version | None, Field(description="Refuse at any other version")]


@restoring.mutation(access=WRITE, errors=[*_ERRORS, errors.NodeNotFound])
async def restore(
    context: Context,
    workspaces: WorkspaceRegistry,
    workspace: Slug,
    version: Version | None = None,
    at: Time | None = None,
    checkpoint: CheckpointName | None = None,
    nodes: Annotated[
        list[Id] | None, Field(description="Only these", max_length=10_000, fail_fast=True)
    ] = None,
    expected_version: Expected = None,
) -> Written:
    """Make the canvas, or some nodes, as it was at a version, a time or a checkpoint."""
    moment = _required(Moment(version, at, checkpoint))
    async with _turn(workspaces), workspaces.use(workspace) as loaded:
        look_back = loaded.storage.look_back
        then = await loaded.earlier_states(
            lambda history: history.state_at(moment.version_in(history))
        )

        async def plan(state: Projection) -> Decision:
            found = await look_back(
                lambda history: reversals.restore(history, then, state, nodes), is_locked=True
            )
            return Decision(*found)

        write = Write.planned("history.restore", vars(moment) | {"nodes": nodes}, plan)
        return await commit_call(context, loaded, write, expected_version)


@restoring.mutation(access=WRITE, errors=_ERRORS)
async def revert(
    context: Context,
    workspaces: WorkspaceRegistry,
    workspace: Slug,
    actor: Annotated[Id, Field(description="Whose changes, as events name them")],
    version: Version | None = None,
    at: Time | None = None,
    checkpoint: CheckpointName | None = None,
    expected_version: Expected = None,
) -> Written:
    """Take back, in one step, all that an actor did after a version, a time or a checkpoint.

    What someone else has changed since stays, and reversal.skipped lists it.
    """
    moment = _required(Moment(version, at, checkpoint))

    def begin(history: HistoryReader) -> tuple[Unwinding, int]:
        since = moment.version_in(history)
        return Unwinding(
            history, step_since(history, actor, since), ReplayCache(), is_newest=False
        ), since

    async with _turn(workspaces), workspaces.use(workspace) as loaded:
        # The long part of the reading is done before the lock is taken.
        unwinding, since = await loaded.storage.look_back(begin)

        async def plan(state: Projection) -> Decision:
            def finish(history: HistoryReader) -> Decision:
                return Decision(*reversals.revert(history, unwinding, state, "revert", since))

            return await loaded.storage.look_back(finish, is_locked=True)

        write = Write.planned("history.revert", vars(moment) | {"actor": actor}, plan)
        return await commit_call(context, loaded, write, expected_version)


def _turn(workspaces: WorkspaceRegistry) -> asyncio.Lock:
    """Each keeps an earlier state in memory while it waits for the workspace's lock."""
    return workspaces.accounts.current().turn("restore")


def _required(moment: Moment) -> Moment:
    if moment.is_now:
        raise invalid_input([([], "give one of version, at and checkpoint")])
    return moment

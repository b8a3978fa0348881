"""One command through the pipeline, for a caller that waits for its events."""

import asyncio

from msgspec import Struct

from hub.calls.call import REVOKED, Call
from hub.limits.weights import SMALL_WEIGHT, weigh_message
from hub.workspaces.deciding import Plan
from hub.workspaces.loaded import LoadedWorkspace
from hub.workspaces.order import OrderGate
from hub.workspaces.submission import Submission, digest_of
from hub.workspaces.subscribers import for_clients
from hub_protocol import (
    MSGPACK,
    Command,
    Context,
    Event,
    Identity,
    Reversal,
    command_payload,
    new_id,
)
from hub_protocol.values import JsonObject


class Written(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A command's events, all durable. A `duplicate` was committed before, under the same key.

    `reversal` is that of the last event, and says what was left alone.
    """

    events: list[Event]
    version: int
    duplicate: bool
    reversal: Reversal | None = None


class Write(Struct, frozen=True):
    """A checked command. Making one of a large batch takes a while."""

    command: Command | None
    digest: str
    size: int
    plan: Plan | None = None
    weight: int = SMALL_WEIGHT

    @classmethod
    def of(cls, command: Command, payload: JsonObject | None = None) -> "Write":
        """`payload` is the command as it was sent, so that its key means the same on a socket."""
        payload = command_payload(command) if payload is None else payload
        digest, size = digest_of(command.command_name, payload), len(MSGPACK.encode(payload))
        return cls(command, digest, size, None, weigh_message(payload, size))

    @classmethod
    def planned(cls, name: str, input: JsonObject, plan: Plan) -> "Write":
        """`name` and `input` tell a repeat under one key from another use of that key."""
        return cls(None, digest_of(name, input), len(MSGPACK.encode(input)), plan)


async def commit(
    workspace: LoadedWorkspace,
    write: Write,
    *,
    identity: Identity,
    key: str | None,
    expected_version: int | None = None,
    series: str | None = None,
    stack: str | None = None,
    undoable: bool = True,
) -> Written:
    """Cancelling the wait does not withdraw the command, unless its token was revoked."""
    answered = asyncio.Event()
    submission = Submission(
        key or new_id(),
        identity.id,
        write.size,
        OrderGate(),
        lambda _: answered.set(),
        write.command,
        write.digest,
        expected_version,
        series=series,
        plan=write.plan,
        stack=stack,
        undoable=undoable,
        identity=identity,
        weight=write.weight,
    )
    await workspace.wait_for_room(identity.id)
    workspace.submit(submission)
    try:
        await answered.wait()
    except asyncio.CancelledError as cancellation:
        submission.gate.is_revoked = REVOKED in cancellation.args
        raise
    if submission.error is not None:
        # A failed group shares one error, to which each caller would add its traceback.
        raise type(submission.error)(submission.error.message, submission.error.details)
    events = list(submission.events)
    if submission.duplicate:
        events = await _events_of(workspace, submission.id, submission.version)
    return Written(
        events=for_clients(events),
        version=submission.version,
        duplicate=submission.duplicate,
        reversal=events[-1].reversal if events else None,
    )


async def commit_call(
    context: Context, workspace: LoadedWorkspace, write: Write, expected_version: int | None = None
) -> Written:
    """In the caller's name, under the call's key, and on the caller's undo stack."""
    identity, key, stack = context.identity, context.key, stack_of(context)
    return await commit(
        workspace, write, identity=identity, key=key, stack=stack, expected_version=expected_version
    )


def stack_of(context: Context) -> str | None:
    return context.caller.stack if isinstance(context, Call) else None


async def _events_of(workspace: LoadedWorkspace, command_id: str, version: int) -> list[Event]:
    count, oldest = 2, workspace.storage.head.start + 1
    while version >= oldest:
        first = max(version - count + 1, oldest)
        events = await workspace.storage.read(first, version, None) or []
        own = [each for each in events if each.causation_id == command_id or each is events[-1]]
        if len(own) < len(events) or first == oldest:
            return own
        count *= 4
    return []

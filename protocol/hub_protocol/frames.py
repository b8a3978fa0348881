"""The frames on a socket: each is one map with a `type`."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from hub_protocol.events import Event
from hub_protocol.identity import Identity
from hub_protocol.limits import MAX_RESENDING, Limits
from hub_protocol.models import Edge, Node, WorkspaceMeta
from hub_protocol.values import MAX_ID_LENGTH, Count, Id, JsonObject, Milliseconds, Version

__all__ = [
    "Ack",
    "Auth",
    "CallAborted",
    "CallCompleted",
    "CallCredit",
    "CallError",
    "CallFrame",
    "CallRequested",
    "CallResponded",
    "ClientFrame",
    "Depths",
    "Envelope",
    "Error",
    "Frame",
    "Heartbeat",
    "Hello",
    "HubFrame",
    "Patch",
    "Ping",
    "Presence",
    "RedactedItem",
    "Reject",
    "Renewed",
    "Resending",
    "Resume",
    "Resync",
    "SendSignal",
    "SetPresence",
    "Signal",
    "Snapshot",
    "Submit",
    "Welcome",
    "Who",
]


class Frame(Struct, frozen=True, omit_defaults=True, tag_field="type"):
    pass


class Resume(Struct, frozen=True):
    """The last event that a client has applied. At version 0 there is none.

    `ts` is that event's. After a restore, a resent command may land at the same version again.
    """

    version: Version
    event_id: str | None = None
    ts: float | None = None


# From either side: the hub sends a spoke what a caller sends the hub.


class Envelope(Struct, frozen=True):
    """A call's result, or one value of a stream.

    The hub adds `source`, `operationId`, `requestId` and `timestamp` to `meta`, and on a stream's
    values `stream`.
    """

    data: Any
    meta: JsonObject = {}


class CallRequested(Frame, frozen=True, kw_only=True, rename="camel", tag="call.requested"):
    """Starts a call. `deadline` is in milliseconds since the epoch, `idleTimeout` in milliseconds.

    `window` is how many responses may come before a `call.credit`. Only the hub sets `identity`.
    """

    request_id: Id
    operation_id: str
    input: Any = None
    parent_request_id: Id | None = None
    deadline: Milliseconds | None = None
    idle_timeout: Milliseconds | None = None
    idempotency_key: Id | None = None
    window: Count | None = None
    identity: Identity | None = None


class CallResponded(Frame, frozen=True, kw_only=True, rename="camel", tag="call.responded"):
    """A call's result, or the next value of a stream."""

    request_id: Id
    output: Envelope


class CallCompleted(Frame, frozen=True, kw_only=True, rename="camel", tag="call.completed"):
    """Ends a call that went well."""

    request_id: Id


class CallAborted(Frame, frozen=True, kw_only=True, rename="camel", tag="call.aborted"):
    """Cancels a call, or says that it was cancelled."""

    request_id: Id
    reason: str | None = None


class CallError(Frame, frozen=True, kw_only=True, rename="camel", tag="call.error"):
    """Ends a call that failed."""

    request_id: Id
    code: Id
    message: str
    details: Any = None


class CallCredit(Frame, frozen=True, kw_only=True, rename="camel", tag="call.credit"):
    """Lets a stream that has a `window` send `count` more responses."""

    request_id: Id
    count: Count


CallFrame = CallRequested | CallResponded | CallCompleted | CallAborted | CallError | CallCredit


# From the client.


class Hello(Frame, frozen=True, kw_only=True, tag="hello"):
    """The first frame. `create` makes a missing workspace; `name` is shown to peers.

    `texts` asks for each snapshot to have the Yjs updates of its texts. Whether true or false, it
    says that the client applies `TextEdited`. `edits` says that it applies `DataEdited`.

    The socket's calls write to the undo `stack` of this name. `depths` asks how deep that is.

    `saved_version` is that of a stored copy which the client does not resume from.
    """

    token: str | None = None
    create: bool | None = None
    name: Annotated[str, Meta(max_length=MAX_ID_LENGTH)] | None = None
    resume: Resume | None = None
    texts: bool | None = None
    edits: bool | None = None
    stack: Id | None = None
    depths: bool | None = None
    saved_version: Version | None = None


class Submit(Frame, frozen=True, kw_only=True, tag="command"):
    """A command. `id` is its idempotency key; `round` counts the client's restarts of its queue.

    `ack` asks for an ack even if the command's event is sent. An actor's commands in a row with
    the same `series` are one step to undo. `stack` names an undo stack of the actor's own, and a
    command that is not `undoable` is on none.
    """

    id: Id
    name: str
    payload: JsonObject | None = None
    expected_version: Version | None = None
    round: Version | None = None
    ack: bool | None = None
    series: Id | None = None
    stack: Id | None = None
    undoable: bool | None = None


class Resending(Frame, frozen=True, kw_only=True, tag="resending"):
    """The ids that the client sent from its oldest unanswered command on, in order.

    `since` is its confirmed version when it first sent that one.
    """

    ids: Annotated[list[Id], Meta(max_length=MAX_RESENDING)]
    since: Version


class Resync(Frame, frozen=True, tag="resync"):
    """Asks for a fresh snapshot."""


class SetPresence(Frame, frozen=True, kw_only=True, tag="presence"):
    """Replaces this session's presence; null withdraws it."""

    state: JsonObject | None


class SendSignal(Frame, frozen=True, kw_only=True, tag="signal"):
    """Ephemeral news for the workspace. A later one with the same name and key may replace it."""

    name: Id
    payload: Any = None
    key: Id | None = None


class Auth(Frame, frozen=True, kw_only=True, tag="auth"):
    """Renews the token."""

    token: str


class Ping(Frame, frozen=True, tag="ping"):
    """Asks for a heartbeat."""


ClientFrame = (
    Hello | Submit | Resending | Resync | SetPresence | SendSignal | Auth | Ping | CallFrame
)


# From the hub.


MAX_DEPTH = 100


class Depths(Struct, frozen=True):
    """How many steps there are to undo and to redo, counting recent ones, up to 100."""

    undo: int
    redo: int


class RedactedItem(Struct, frozen=True):
    """`version` is that of the redaction."""

    kind: Literal["node", "edge"]
    id: str
    version: int


class Welcome(Frame, frozen=True, kw_only=True, tag="welcome"):
    """Accepts a hello. If `resumed`, the missed patches follow; if not, a snapshot.

    `reset` says that the client's history is not this hub's. `expires_in` is the seconds left to
    the token. On a socket for calls only, `version` is 0 and nothing follows.

    History begins at the version `start`, and was last redacted at `redacted_at`. `redacted` lists
    what was redacted since the hello's `resume` or `saved_version`.
    """

    session: str
    identity: Identity
    version: int
    limits: Limits
    resumed: bool = False
    reset: bool = False
    title: str | None = None
    expires_in: float | None = None
    depths: Depths | None = None
    start: int = 0
    redacted_at: int = 0
    redacted: list[RedactedItem] = []


class Snapshot(Frame, frozen=True, kw_only=True, tag="snapshot"):
    """The whole workspace, or with `more` a part of it.

    `texts` has, by node and field, the Yjs updates that add up to each text that was typed in.
    """

    version: int
    event_id: str | None
    meta: WorkspaceMeta
    nodes: dict[str, Node]
    edges: dict[str, Edge]
    more: bool = False
    texts: dict[str, dict[str, list[str]]] = {}
    event_ts: float | None = None


class Patch(Frame, frozen=True, kw_only=True, tag="patch"):
    """Consecutive events, all durable."""

    events: list[Event]


class Ack(Frame, frozen=True, kw_only=True, tag="ack"):
    """Confirms a command that asked for it, or for which this session is sent no event."""

    id: str
    version: int
    duplicate: bool


class Reject(Frame, frozen=True, kw_only=True, tag="reject"):
    """Refuses a command. The socket stays open."""

    id: str
    code: str
    message: str
    details: JsonObject | None = None
    retryable: bool


class Who(Struct, frozen=True):
    """The identity behind a session, and the name it gave."""

    id: str
    name: str | None = None


class Presence(Frame, frozen=True, kw_only=True, tag="presence"):
    """The sessions whose state changed; null for one that left. `who` introduces new ones."""

    peers: dict[str, JsonObject | None]
    who: dict[str, Who] = {}


class Signal(Frame, frozen=True, kw_only=True, tag="signal"):
    """Ephemeral news. `actor` is the sender's identity; the hub's own signals have none."""

    name: str
    payload: Any
    key: str | None = None
    actor: str | None = None


# The hub's signal that a workspace has a new `title`.
WORKSPACE_RENAMED = "WorkspaceRenamed"


class Heartbeat(Frame, frozen=True, kw_only=True, tag="heartbeat"):
    """The version that a client has reached if it missed nothing."""

    version: int


class Renewed(Frame, frozen=True, kw_only=True, tag="renewed"):
    """Accepts a new token."""

    identity: Identity
    expires_in: float | None = None


class Error(Frame, frozen=True, kw_only=True, tag="error"):
    """Says why the socket is about to close."""

    code: str
    message: str
    details: JsonObject | None = None


HubFrame = (
    Welcome | Snapshot | Patch | Ack | Reject | Presence | Signal | Heartbeat | Renewed | Error
) | CallFrame

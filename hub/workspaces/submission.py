"""One command on its way through the pipeline."""

import hashlib
from collections.abc import Callable, Sequence

import msgspec

from hub.limits.accounts import Account
from hub.limits.weights import SMALL_WEIGHT
from hub.workspaces.deciding import Decision, Plan
from hub.workspaces.item_changes import Origin, Transition
from hub.workspaces.order import OrderGate, Resent
from hub_protocol import Command, Event, HubError, Identity
from hub_protocol.values import normal_form

_encode_sorted = msgspec.msgpack.Encoder(order="sorted").encode
_BLAKE2 = hashlib.blake2b(digest_size=12)  # A copy costs less than a new one.


class Submission(msgspec.Struct, eq=False):
    """It goes in with a `command` or a `plan`, or with the `error` that it met in the gateway.

    Either way it waits its turn, as its refusal may hold up later commands. `on_answer` is called
    once, when it has an `error` or the `version` at which it is durable.
    """

    id: str
    actor: str
    size: int
    gate: OrderGate
    on_answer: Callable[["Submission"], None]
    command: Command | None = None
    digest: str = ""
    expected_version: int | None = None
    round: int | None = None
    wants_ack: bool = False
    resent: Resent | None = None
    series: str | None = None
    plan: Plan | None = None

    decision: Decision | HubError | None = None
    error: HubError | None = None
    version: int = 0
    duplicate: bool = False
    events: Sequence[Event] = ()

    # These come last, as the positions of the others are released.
    stack: str | None = None
    undoable: bool = True
    identity: Identity | None = None
    # What it does to the items that extensions watch. None if it concerns no extension.
    watched: list[Transition] | None = None
    # The memory that it takes while it waits, and whom that is charged to.
    weight: int = SMALL_WEIGHT
    account: Account | None = None

    def origin(self, workspace: str) -> Origin:
        identity = self.identity or Identity(id=self.actor)
        if not isinstance(decision := self.decision, Decision):
            return Origin(identity, workspace, None, None)
        kind = decision.reversal.kind if decision.reversal else None
        return Origin(identity, workspace, kind, decision.source)


def digest_of(name: str, payload: object) -> str:
    """Stands for a command's content in any codec, key order or spelling of its numbers.

    Logs keep it for ever, so the recipe is part of the storage format.
    """
    (digest := _BLAKE2.copy()).update(_encode_sorted((name, normal_form(payload))))
    return digest.hexdigest()

"""What a client may ask for, and the way between a command and its payload on the wire."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar

import msgspec
from msgspec import Meta, Struct

from hub_protocol.edit_models import EditsPayload, checked_edits
from hub_protocol.errors import (
    HubError,
    LimitExceeded,
    UnknownCommand,
    ValidationError,
    excerpt,
    problem_of,
)
from hub_protocol.limits import Limits
from hub_protocol.models import EdgeType
from hub_protocol.values import Coordinate, Id, JsonObject, Length, Offset, check_value

DEFAULT_TEXT_FIELD = "text"
MAX_REASON_LENGTH = 1000
MAX_STEP_IDS = 50


class Command(Struct, frozen=True, forbid_unknown_fields=True, gc=False):
    """A request to change a workspace. An optional field that is null counts as left out."""

    command_name: ClassVar[str]


class AddNode(Command, frozen=True, kw_only=True):
    """Add a node. Without a position, it gets a free one."""

    command_name = "add_node"
    id: Id
    node_type: Id | None = None
    label: str | None = None
    x: Coordinate | None = None
    y: Coordinate | None = None
    width: Length | None = None
    height: Length | None = None
    parent: Id | None = None
    data: JsonObject | None = None


class MoveNode(Command, frozen=True, kw_only=True):
    """Move a node within its parent."""

    command_name = "move_node"
    id: Id
    x: Coordinate
    y: Coordinate


class ResizeNode(Command, frozen=True, kw_only=True):
    """Set a node's size."""

    command_name = "resize_node"
    id: Id
    width: Length
    height: Length


class UpdateNode(Command, frozen=True, kw_only=True):
    """Set a node's label, or patch its data with a JSON Merge Patch.

    `label_base` is the label that this one was made from: what others have changed since is kept.
    """

    command_name = "update_node"
    id: Id
    label: str | None = None
    data: JsonObject | None = None
    label_base: str | None = None


class EditData(Command, frozen=True, kw_only=True):
    """Change parts of a node's data, keeping what others change meanwhile."""

    command_name = "edit_data"
    id: Id
    edits: Sequence[JsonObject]


class ReparentNode(Command, frozen=True, kw_only=True):
    """Put a node into another, or at the top level. Without a position, it stays in place."""

    command_name = "reparent_node"
    id: Id
    parent: Id | None
    x: Coordinate | None = None
    y: Coordinate | None = None


class RemoveNode(Command, frozen=True, kw_only=True):
    """Remove a node and its edges. Its children stay in place, or go with it if `recursive`."""

    command_name = "remove_node"
    id: Id
    recursive: bool | None = None
    reason: Annotated[str, Meta(max_length=MAX_REASON_LENGTH)] | None = None


class AddEdge(Command, frozen=True, kw_only=True):
    """Link two nodes."""

    command_name = "add_edge"
    id: Id
    source: Id
    target: Id
    label: str | None = None
    edge_type: EdgeType | None = None
    source_handle: Id | None = None
    target_handle: Id | None = None
    data: JsonObject | None = None


class UpdateEdge(Command, frozen=True, kw_only=True):
    """Set an edge's label or type, or patch its data with a JSON Merge Patch."""

    command_name = "update_edge"
    id: Id
    label: str | None = None
    edge_type: EdgeType | None = None
    data: JsonObject | None = None
    label_base: str | None = None


class EditEdgeData(Command, frozen=True, kw_only=True):
    """Change parts of an edge's data, keeping what others change meanwhile."""

    command_name = "edit_edge_data"
    id: Id
    edits: Sequence[JsonObject]


class RemoveEdge(Command, frozen=True, kw_only=True):
    """Remove an edge."""

    command_name = "remove_edge"
    id: Id


class ClearCanvas(Command, frozen=True):
    """Remove every node and edge."""

    command_name = "clear_canvas"


class Checkpoint(Command, frozen=True, kw_only=True):
    """Name this point in history."""

    command_name = "checkpoint"
    name: Annotated[str, Meta(min_length=1)]


class EditText(Command, frozen=True, kw_only=True):
    """Merge a Yjs update, in base64, into a text in a node's data.

    `seed` is the plain text that the editor's document began from, if nobody had typed in it.
    """

    command_name = "edit_text"
    id: Id
    field: Id
    update: str
    seed: str | None = None


class SpliceText(Command, frozen=True, kw_only=True):
    """Put `text` in place of the characters from `start` up to `end`, in a text in a node's data.

    Without `end` it inserts, and without `start` it appends. `base` is the text that the offsets
    were counted in: what others have changed since is kept.
    """

    command_name = "splice_text"
    id: Id
    field: Id | None = None
    start: Offset | None = None
    end: Offset | None = None
    text: str | None = None
    base: str | None = None


class ReplaceText(Command, frozen=True, kw_only=True):
    """Set a text in a node's data, changing only what differs.

    `base` is the text that this one was made from: what others have changed since is kept.
    """

    command_name = "replace_text"
    id: Id
    field: Id | None = None
    text: str
    base: str | None = None


StepIds = Annotated[list[Id], Meta(min_length=1, max_length=MAX_STEP_IDS)]


class Undo(Command, frozen=True, kw_only=True):
    """Take back your last change, leaving alone what someone else has changed since.

    With `step`, it takes back the change that has one of these command ids, or nothing.
    """

    command_name = "undo"
    step: StepIds | None = None


class Redo(Command, frozen=True, kw_only=True):
    """Take back your last undo, or with `step` the undo that has one of these command ids."""

    command_name = "redo"
    step: StepIds | None = None


class Batch(Command, frozen=True, kw_only=True):
    """Apply several commands in order: all of them, or none."""

    command_name = "batch"
    commands: Sequence[Command]


class BatchMember(Struct, frozen=True, forbid_unknown_fields=True):
    """One command of a batch."""

    name: str
    payload: JsonObject = {}


class BatchPayload(Struct, frozen=True, forbid_unknown_fields=True):
    """Apply several commands in order: all of them, or none."""

    commands: list[BatchMember]


COMMANDS: dict[str, type[Command]] = {
    command.command_name: command for command in Command.__subclasses__()
}
# What each looks like on the wire.
PAYLOADS: dict[str, type] = {
    **COMMANDS,
    Batch.command_name: BatchPayload,
    EditData.command_name: EditsPayload,
    EditEdgeData.command_name: EditsPayload,
}


def parse_command(name: str, payload: object, limits: Limits) -> Command:
    """Check a payload from outside and give it its type, or raise the `HubError` that says why."""
    if name == "move_node" and (move := _plain_move(payload)) is not None:
        return move
    if name != Batch.command_name:
        check_value(payload, limits.max_depth)
        return _parse_single(name, payload, limits)

    listed = payload.get("commands") if isinstance(payload, dict) else None
    if isinstance(listed, list) and len(listed) > limits.max_batch_commands:
        raise LimitExceeded.of(
            "max_batch_commands", limits.max_batch_commands, f"a batch of {len(listed)} commands"
        )
    commands = []
    for index, member in enumerate(_convert(Batch.command_name, payload, BatchPayload).commands):
        try:
            check_value(member.payload, limits.max_depth)
            if member.name in (Undo.command_name, Redo.command_name):
                raise ValidationError(f"a batch cannot hold {member.name}")
            commands.append(_parse_single(member.name, member.payload, limits))
        except HubError as error:
            raise in_batch(error, index) from None
    return Batch(commands=commands)


def command_payload(command: Command) -> JsonObject:
    """The payload that stands for `command` on the wire. It shares the command's `data`."""
    if not isinstance(command, Command):
        raise TypeError(f"expected a command, such as AddNode(...), not {type(command).__name__}")
    if isinstance(command, Batch):
        return {
            "commands": [
                {"payload": command_payload(member), "name": member.command_name}
                for member in command.commands
            ]
        }
    fields = msgspec.structs.asdict(command)
    payload = {name: value for name, value in fields.items() if value is not None}
    if isinstance(command, ReparentNode):
        payload["parent"] = command.parent
    return payload


def in_batch(error: HubError, index: int) -> HubError:
    """The same refusal, saying which member of a batch caused it."""
    details = {**(error.details or {}), "index": index}
    return type(error)(f"commands[{index}]: {error.message}", details)


def _plain_move(payload: object) -> MoveNode | None:
    """Most commands are moves, whose types leave nothing else to check. Faults go the long way."""
    try:
        move = msgspec.convert(payload, MoveNode)
    except (msgspec.ValidationError, UnicodeEncodeError):
        return None
    return move if type(payload) is dict and move.id.isascii() else None


def _parse_single(name: str, payload: object, limits: Limits) -> Command:
    if name == Batch.command_name:
        raise ValidationError("a batch cannot hold another batch")
    if name not in COMMANDS:
        known = ", ".join(COMMANDS)
        raise UnknownCommand(f"there is no command {excerpt(name)}; the commands are {known}")
    command: Command = _convert(name, payload, model := PAYLOADS[name])
    if model is EditsPayload:
        return _edit_command(name, command, limits)
    return command


def _edit_command(name: str, given: Any, limits: Limits) -> Command:
    kind = EditData if name == EditData.command_name else EditEdgeData
    return kind(id=given.id, edits=checked_edits(given.edits, limits))


def _convert(name: str, payload: object, model: type) -> Any:
    try:
        return msgspec.convert(payload, model)
    except msgspec.ValidationError as error:
        raise ValidationError(f"{name}: {problem_of(error)}") from None
    except UnicodeEncodeError:
        raise ValidationError(f"{name}: a key holds a lone surrogate") from None

"""The edits of `edit_data` as they are on the wire, and the checks that need no state."""

from collections.abc import Sequence
from typing import Annotated, Any

from msgspec import UNSET, Meta, Struct
from msgspec.structs import asdict

from hub_protocol.errors import LimitExceeded, ValidationError
from hub_protocol.limits import Limits
from hub_protocol.values import Coordinate, Id, JsonObject, Offset, check_value, too_deep

Step = str | Offset
Path = Annotated[list[Step], Meta(min_length=1)]


class _Edit(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="op"):
    path: Path


class SetEdit(_Edit, frozen=True, tag="set"):
    """Put a value at the path. Null is a value like any other."""

    value: Any


class RemoveEdit(_Edit, frozen=True, tag="remove"):
    """Remove a key or an item, if it is there."""


class InsertEdit(_Edit, frozen=True, tag="insert"):
    """Put an item into the list at the path: beside a neighbour, or at the end."""

    value: Any
    after: Step | None = None
    before: Step | None = None


class MoveEdit(_Edit, frozen=True, tag="move"):
    """Move the item at the path within its list: beside a neighbour, or to the end."""

    after: Step | None = None
    before: Step | None = None


class IncrementEdit(_Edit, frozen=True, tag="increment"):
    """Add to a number. A missing one is 0."""

    by: Coordinate


class AddEdit(_Edit, frozen=True, tag="add"):
    """Put a value into a list, unless the list has it."""

    value: Any


class DiscardEdit(_Edit, frozen=True, tag="discard"):
    """Take a value out of a list."""

    value: Any


class TestEdit(_Edit, frozen=True, tag="test"):
    """Refuse the whole command unless this value is at the path."""

    value: Any


class DefaultEdit(_Edit, frozen=True, tag="default"):
    """Put a value at the path, unless there is one."""

    value: Any


class IdentifyEdit(_Edit, frozen=True, tag="identify"):
    """Give an id to each map in a list that lacks one, made from its text under the key `by`."""

    by: str


class MergeEdit(_Edit, frozen=True, kw_only=True, tag="merge"):
    """Make the change that leads from `base` to `value`, and keep others' changes since `base`.

    Strings merge as text, unless `text` is false.
    """

    path: list[Step]
    value: Any
    base: Any = UNSET
    text: bool | None = None


DataEdit = (
    SetEdit
    | RemoveEdit
    | InsertEdit
    | MoveEdit
    | IncrementEdit
    | AddEdit
    | DiscardEdit
    | TestEdit
    | DefaultEdit
    | IdentifyEdit
    | MergeEdit
)


class EditsPayload(Struct, frozen=True, forbid_unknown_fields=True):
    """Edits to the data of a node or an edge. They apply in order: all of them, or none."""

    id: Id
    edits: list[DataEdit]


def checked_edits(edits: Sequence[DataEdit], limits: Limits) -> list[JsonObject]:
    """As maps, without what was left out."""
    if len(edits) > limits.max_batch_commands:
        what = f"a command of {len(edits)} edits"
        raise LimitExceeded.of("max_batch_commands", limits.max_batch_commands, what)
    return [_checked(edit, limits.max_depth) for edit in edits]


def _checked(edit: DataEdit, max_depth: int) -> JsonObject:
    fields: JsonObject = {"op": edit.__struct_config__.tag}
    for name, value in asdict(edit).items():
        if value is not UNSET and (value is not None or name in ("value", "base")):
            fields[name] = value
    if isinstance(edit, IncrementEdit) and edit.by.is_integer():
        fields["by"] = int(edit.by)
    if not edit.path and not isinstance(fields["value"], dict):
        raise ValidationError("a merge into all of `data` needs a map as its value")
    # Otherwise edit upon edit could nest data deeper than `add_node` may.
    levels = 1 + len(edit.path) + isinstance(edit, InsertEdit | AddEdit)
    if levels > max_depth:
        raise too_deep(max_depth)
    if isinstance(value := fields.get("value"), dict | list | tuple):
        check_value(value, max_depth, wrapping=-levels)
    return fields

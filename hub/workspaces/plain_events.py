"""For a client that does not know `DataEdited`: the events that keep it equal to the hub."""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from hub_protocol import Event, Workspace
from hub_protocol.edits import ABSENT
from hub_protocol.events import DATA_EDITED, changed_fields, subject_of
from hub_protocol.values import JsonObject

_REWRITING = ("NodeUpdated", "EdgeUpdated")


def has_edits(events: Iterable[Event]) -> bool:
    return any(event.type == DATA_EDITED for event in events)


def plain_events(events: Sequence[Event], state: Workspace) -> list[Event] | None:
    """With an update in place of each `DataEdited`, or None if only a snapshot will do.

    `state` is from after the events. An item's last update has all that its edits changed, so a
    list is sent once however often it was edited.
    """
    edited: dict[tuple[str, str], list[int]] = {}
    for at, event in enumerate(events):
        if event.type == DATA_EDITED and (subject := subject_of(event)):
            edited.setdefault(subject, []).append(at)
    typed = {(it.payload["id"], it.payload["field"]) for it in events if it.type == "TextEdited"}
    rewritten = {subject_of(it) for it in events if it.type in _REWRITING}
    plain = list(events)
    for (kind, item_id), places in edited.items():
        fields = {(item_id, field) for at in places for field in changed_fields(events[at])}
        item = state.find(kind, item_id)
        edits = (edit for at in places for edit in events[at].payload["edits"])
        patch = {} if item is None else _patch_for(edits, item.data)
        if patch is None or (kind == "node" and not typed.isdisjoint(fields)):
            return None
        # An update in between may have made a map of what an edit took for a list.
        if (kind, item_id) in rewritten and dict in map(type, patch.values()):
            return None
        for at in places:
            payload = {"id": item_id, "data": patch if at == places[-1] else {}}
            plain[at] = replace(events[at], type=f"{kind.title()}Updated", payload=payload)
    return plain


def _patch_for(edits: Iterable[JsonObject], data: JsonObject) -> JsonObject | None:
    """A merge patch can neither set a null nor replace a map."""
    patch: JsonObject = {}
    for edit in edits:
        value, part = data, patch
        for step in edit["path"]:
            if not isinstance(step, str):
                return None
            value = value.get(step, ABSENT)
            if not isinstance(value, dict):
                break
            part = part.setdefault(step, {})
        if value is None or isinstance(value, dict):
            return None
        part[step] = None if value is ABSENT else value
    return patch

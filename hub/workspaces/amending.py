"""For rules: what a change does to a node, whatever its type of event."""

from collections.abc import Collection

from hub_protocol import Change, Node, Workspace
from hub_protocol.events import DATA_EDITED, subject_of


def node_changed_by(state: Workspace, change: Change) -> Node | None:
    """As it is before the change."""
    kind, item_id = subject_of(change) or (None, "")
    return state.nodes.get(item_id) if kind == "node" else None


def without_fields(change: Change, fields: Collection[str]) -> list[Change]:
    """What is left of a change that may not write these keys of `data`."""
    type, payload = change
    if type == "TextEdited":
        return [] if payload["field"] in fields else [change]
    if type == DATA_EDITED:
        edits = [edit for edit in payload["edits"] if edit["path"][0] not in fields]
        return [Change(type, payload | {"edits": edits})] if edits else []
    data = {name: value for name, value in payload.get("data", {}).items() if name not in fields}
    return [Change(type, payload | {"data": data})] if data or "label" in payload else []

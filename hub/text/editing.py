"""The hub's decisions on text. Each keeps a field's plain text and its document the same."""

from base64 import b64decode
from collections.abc import Sequence

from hub.storage.projection import Projection
from hub.text.shared_text import SharedText
from hub_protocol import Change, EditData, EditText, ReplaceText, SpliceText, UpdateNode
from hub_protocol.commands import DEFAULT_TEXT_FIELD
from hub_protocol.decisions import DECISIONS, Decisions, splice_in, text_to_edit
from hub_protocol.deltas import Splice, apply_delta, delta_of, splices_of, text_in
from hub_protocol.differences import differences
from hub_protocol.errors import LimitExceeded, ValidationError
from hub_protocol.events import DATA_EDITED, changed_fields
from hub_protocol.reducer import data_after
from hub_protocol.text_merging import merge_text, merge_text_cleanly, merged_splices
from hub_protocol.values import JsonObject
from hub_protocol.work import checkpoint

# Each edit costs the length of its text, on the hub and on every client.
MAX_TEXT_LENGTH = 1_000_000
_MAX_OPEN_DOCUMENTS = 64
_MAX_OPEN_LONG_DOCUMENTS, _LONG_TEXT = 4, 30_000


class TextEditing:
    """One workspace's. Its documents are a cache: the state's updates are what counts."""

    def __init__(self) -> None:
        # With each, the update that it took last. After a rollback the state's is another.
        self._open: dict[tuple[str, str], tuple[SharedText, str]] = {}
        self.decisions: Decisions = {
            **DECISIONS,
            EditText: self._edit,
            SpliceText: self._splice,
            ReplaceText: self._replace,
            UpdateNode: self._update,
            EditData: self._update,
        }

    def with_updates(self, state: Projection, change: Change) -> list[Change]:
        """A plain change, with what keeps the documents of its texts level with it."""
        payload = change.payload
        if change.type == "TextEdited":
            splices = splices_of(payload["delta"])
            return self._spliced(state, payload["id"], payload["field"], splices)
        if change.type not in ("NodeUpdated", DATA_EDITED) or payload.get("id") not in state.texts:
            return [change]
        node, changes = state.nodes[payload["id"]], []
        if not (fields := changed_fields(change) & state.texts[node.id].keys()):
            return [change]
        data = data_after(node.data, change)
        for field in sorted(fields):
            text = _check_length(data[field] if isinstance(data.get(field), str) else "")
            changes += self._spliced(state, node.id, field, differences(text_in(node, field), text))
        return [*changes, *_after_typing(change, data, fields)]

    def _update(self, state: Projection, command: UpdateNode | EditData) -> list[Change]:
        changes = DECISIONS[type(command)](state, command)
        return [each for change in changes for each in self.with_updates(state, change)]

    def _splice(self, state: Projection, command: SpliceText) -> list[Change]:
        field = command.field or DEFAULT_TEXT_FIELD
        text = text_to_edit(state, command.id, field)
        base = text if command.base is None else _check_length(command.base)
        splices = merged_splices(base, [splice_in(base, command)], text, may_repeat=True)
        return self._spliced(state, command.id, field, splices)

    def _replace(self, state: Projection, command: ReplaceText) -> list[Change]:
        field = command.field or DEFAULT_TEXT_FIELD
        text = text_to_edit(state, command.id, field)
        base = text if command.base is None else _check_length(command.base)
        mine = differences(base, _check_length(command.text))
        return self._spliced(state, command.id, field, merged_splices(base, mine, text))

    def _edit(self, state: Projection, command: EditText) -> list[Change]:
        node_id, field = command.id, command.field
        text = text_to_edit(state, node_id, field)
        try:
            update = b64decode(command.update, validate=True)
        except ValueError:
            raise ValidationError("edit_text: `update` must be base64") from None
        if command.seed is None or state.updates_of(node_id, field):
            document = self._take(state, node_id, field)
        else:
            # The text may have been replaced since the editor saw it: that is one more edit.
            document = SharedText.seeded(field, _check_length(command.seed))
            document.splice(differences(command.seed, _check_length(text)))
            if text != command.seed:
                document.forget_deleted_text()  # The seed may hold what was redacted since.
                (typed := SharedText.seeded(field, command.seed)).merge(update)
                if merge_text_cleanly(command.seed, typed.text, text) is None:
                    # Both changed one word or number, whose characters must not be mixed.
                    document.merge(update)
                    wanted = merge_text(command.seed, typed.text, text)
                    document.splice(differences(document.text, wanted))
                    return self._edited(node_id, field, document, differences(text, wanted))
        return self._edited(node_id, field, document, document.merge(update))

    def _spliced(
        self, state: Projection, node_id: str, field: str, splices: Sequence[Splice]
    ) -> list[Change]:
        if not splices:
            return []
        _check_length(apply_delta(text_in(state.nodes[node_id], field), delta_of(splices)))
        document = self._take(state, node_id, field)
        document.splice(splices)
        return self._edited(node_id, field, document, splices)

    def _take(self, state: Projection, node_id: str, field: str) -> SharedText:
        """Out of the cache, so that one which an error leaves half changed is not used again."""
        document, last = self._open.pop((node_id, field), (None, None))
        updates = state.updates_of(node_id, field)
        if not updates:
            return SharedText.seeded(field, _check_length(text_in(state.nodes[node_id], field)))
        return document if document and last is updates[-1] else SharedText(field, updates)

    def _edited(
        self, node_id: str, field: str, document: SharedText, splices: Sequence[Splice]
    ) -> list[Change]:
        _check_length(document.text)
        if (update := document.take_update()) is None:
            return []
        checkpoint(len(update))
        self._open.pop((node_id, field), None)
        self._open[node_id, field] = document, update
        if len(self._open) > _MAX_OPEN_DOCUMENTS:
            del self._open[next(iter(self._open))]
        if len(document.text) > _LONG_TEXT:
            long = [key for key, (each, _) in self._open.items() if len(each.text) > _LONG_TEXT]
            for key in long[:-_MAX_OPEN_LONG_DOCUMENTS]:
                del self._open[key]
        payload = {"id": node_id, "field": field, "delta": delta_of(splices), "update": update}
        return [Change("TextEdited", payload)]


def _after_typing(change: Change, data: JsonObject, fields: set[str]) -> list[Change]:
    """The `TextEdited` before it has changed these fields, so its own edits might no longer fit."""
    if change.type != DATA_EDITED:
        return [change]
    edits = [edit for edit in change.payload["edits"] if edit["path"][0] not in fields]
    for field in sorted(fields):
        setting = {"op": "set", "value": data[field]} if field in data else {"op": "remove"}
        edits.append({**setting, "path": [field]})
    return [Change(DATA_EDITED, change.payload | {"edits": edits})]


def _check_length(text: str) -> str:
    if len(text) > MAX_TEXT_LENGTH:
        what = f"a text of {len(text)} characters is too long to merge"
        raise LimitExceeded.of("max_text_length", MAX_TEXT_LENGTH, what)
    return text

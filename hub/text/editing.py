"""The hub's decisions on text. Each keeps a field's plain text and its document the same."""

from base64 import b64decode
from collections.abc import Sequence

from hub.storage.projection import Projection
from hub.text.differences import carried_over, differences, not_yet_made
from hub.text.document import Document
from hub_protocol import Change, EditText, ReplaceText, SpliceText, UpdateNode
from hub_protocol.commands import DEFAULT_TEXT_FIELD
from hub_protocol.decisions import DECISIONS, Decisions, splice_in, text_to_edit
from hub_protocol.deltas import Splice, apply_delta, delta_of, splices_of, text_in
from hub_protocol.errors import LimitExceeded, ValidationError

# Each edit costs the length of its text, on the hub and on every client.
MAX_TEXT_LENGTH = 1_000_000
_MAX_OPEN_DOCUMENTS = 64


class TextEditing:
    """One workspace's. Its documents are a cache: the state's updates are what counts."""

    def __init__(self) -> None:
        # With each, the update that it took last. After a rollback the state's is another.
        self._open: dict[tuple[str, str], tuple[Document, str]] = {}
        self.decisions: Decisions = {
            **DECISIONS,
            EditText: self._edit,
            SpliceText: self._splice,
            ReplaceText: self._replace,
            UpdateNode: self._update,
        }

    def with_updates(self, state: Projection, change: Change) -> list[Change]:
        """A plain change, with what keeps the documents of its texts level with it."""
        payload = change.payload
        if change.type == "TextEdited":
            splices = splices_of(payload["delta"])
            return self._spliced(state, payload["id"], payload["field"], splices)
        if change.type != "NodeUpdated" or payload["id"] not in state.texts:
            return [change]
        node, data, changes = state.nodes[payload["id"]], payload.get("data", {}), []
        for field in sorted(data.keys() & state.texts[node.id].keys()):
            text = data[field] if isinstance(data[field], str) else ""
            _check_length(text)
            changes += self._spliced(state, node.id, field, differences(text_in(node, field), text))
        return [*changes, change]

    def _update(self, state: Projection, command: UpdateNode) -> list[Change]:
        (change,) = DECISIONS[UpdateNode](state, command)
        return self.with_updates(state, change)

    def _splice(self, state: Projection, command: SpliceText) -> list[Change]:
        field = command.field or DEFAULT_TEXT_FIELD
        text = text_to_edit(state, command.id, field)
        base = text if command.base is None else _check_length(command.base)
        splices = carried_over([splice_in(base, command)], differences(base, text))
        return self._spliced(state, command.id, field, splices)

    def _replace(self, state: Projection, command: ReplaceText) -> list[Change]:
        field = command.field or DEFAULT_TEXT_FIELD
        text = text_to_edit(state, command.id, field)
        base = text if command.base is None else _check_length(command.base)
        theirs = differences(base, text)
        mine = not_yet_made(base, differences(base, _check_length(command.text)), theirs)
        return self._spliced(state, command.id, field, carried_over(mine, theirs))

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
            document = Document.seeded(field, _check_length(command.seed))
            document.splice(differences(command.seed, _check_length(text)))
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

    def _take(self, state: Projection, node_id: str, field: str) -> Document:
        """Out of the cache, so that one which an error leaves half changed is not used again."""
        document, last = self._open.pop((node_id, field), (None, None))
        updates = state.updates_of(node_id, field)
        if not updates:
            return Document.seeded(field, _check_length(text_in(state.nodes[node_id], field)))
        return document if document and last is updates[-1] else Document(field, updates)

    def _edited(
        self, node_id: str, field: str, document: Document, splices: Sequence[Splice]
    ) -> list[Change]:
        _check_length(document.text)
        if (update := document.take_update()) is None:
            return []
        self._open.pop((node_id, field), None)
        self._open[node_id, field] = document, update
        if len(self._open) > _MAX_OPEN_DOCUMENTS:
            del self._open[next(iter(self._open))]
        payload = {"id": node_id, "field": field, "delta": delta_of(splices), "update": update}
        return [Change("TextEdited", payload)]


def _check_length(text: str) -> str:
    if len(text) > MAX_TEXT_LENGTH:
        what = f"a text of {len(text)} characters is too long to merge"
        raise LimitExceeded.of("max_text_length", MAX_TEXT_LENGTH, what)
    return text

"""The hub's state of a workspace: the canvas, and the Yjs updates behind its texts."""

from base64 import b64decode, b64encode
from collections.abc import Iterable, Mapping, Sequence

from pycrdt import Doc, Text

from hub_protocol import Workspace, WorkspaceMeta
from hub_protocol.workspace import FrozenWorkspace

# By field, the updates that add up to a text, in base64. Never changed in place.
NodeTexts = Mapping[str, Sequence[str]]
Texts = dict[str, NodeTexts]

# Past this many, a text's updates are merged into one, which also drops what was deleted.
_MAX_UPDATES = 64


class Projection(Workspace):
    """A text is in `texts` from its first `TextEdited` until its node is removed."""

    def __init__(
        self, meta: WorkspaceMeta, frozen: FrozenWorkspace | None = None, texts: Texts | None = None
    ) -> None:
        self._journalled_texts: set[str] = set()
        if frozen is None:
            super().__init__(meta)
        else:
            super().__init__(meta, frozen.nodes, frozen.edges, frozen.event_id)
        self.texts = texts or {}

    def updates_of(self, node_id: str, field: str) -> Sequence[str]:
        return self.texts.get(node_id, {}).get(field, ())

    def _journal_afresh(self) -> None:
        self._journalled_nodes.clear()
        self._journalled_edges.clear()
        self._journalled_texts.clear()

    def _keep_update(self, node_id: str, field: str, update: str) -> None:
        earlier = self.updates_of(node_id, field)
        if len(earlier) >= _MAX_UPDATES:
            earlier = compacted(earlier)
        self._set_node_texts(node_id, {**self.texts.get(node_id, {}), field: (*earlier, update)})

    def _forget_updates(self, node_id: str | None) -> None:
        if node_id is None:
            self._set_texts({})
        elif node_id in self.texts:
            self._set_node_texts(node_id, None)

    def _set_node_texts(self, node_id: str, texts: NodeTexts | None) -> None:
        if self._journal is not None and node_id not in self._journalled_texts:
            self._journalled_texts.add(node_id)
            self._journal.append((self._set_node_texts, (node_id, self.texts.get(node_id))))
        if texts is None:
            self.texts.pop(node_id, None)
        else:
            self.texts[node_id] = texts

    def _set_texts(self, texts: Texts) -> None:
        if self._journal is not None:
            self._journal.append((self._set_texts, (self.texts,)))
            self._journalled_texts.clear()
        self.texts = texts


def yjs_doc_of(updates: Iterable[str]) -> Doc[Text]:
    doc = Doc[Text]()
    with doc.transaction():
        for update in updates:
            doc.apply_update(b64decode(update))
    return doc


def compacted(updates: Iterable[str]) -> Sequence[str]:
    """One update in place of many, without the characters that were deleted."""
    try:
        return (b64encode(yjs_doc_of(updates).get_update()).decode(),)
    except BaseException as error:
        # A panic in the library is no `Exception`, and its class cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        raise ValueError(f"the text's updates cannot be merged: {error}") from None

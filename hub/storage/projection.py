"""The hub's state of a workspace: the canvas, its nodes' Yjs docs, and those behind its texts."""

from collections.abc import Mapping, Sequence

from hub.yjs.merging import compacted
from hub_protocol import Workspace, WorkspaceMeta
from hub_protocol.values import JsonObject
from hub_protocol.workspace import FrozenWorkspace

# By field, the updates that add up to a text, in base64. Never changed in place.
NodeTexts = Mapping[str, Sequence[str]]
Texts = dict[str, NodeTexts]

# Past this many, a text's updates are merged into one, which also drops what was deleted.
_MAX_UPDATES = 64
# Merging costs a doc's size, so a large one waits for an update for each so many of its bytes.
_BYTES_PER_UPDATE = 2048
# The newest stay as they are, so that a copy which is a little behind can catch up.
_UNMERGED = 16


class YjsState(Workspace):
    """A node's doc is in `yjs` from its first `YjsUpdated` until the node is removed."""

    def __init__(
        self, meta: WorkspaceMeta, frozen: FrozenWorkspace | None = None, yjs: Texts | None = None
    ) -> None:
        if frozen is None:
            super().__init__(meta)
        else:
            super().__init__(meta, frozen.nodes, frozen.edges, frozen.event_id)
        self.yjs = yjs or {}

    def yjs_of(self, node_id: str, field: str) -> Sequence[str]:
        return self.yjs.get(node_id, {}).get(field, ())

    def _keep_yjs_update(self, payload: JsonObject) -> None:
        node_id, field = payload["id"], payload["field"]
        kept = () if "whole" in payload else self.yjs_of(node_id, field)
        if len(kept) >= 2 * _MAX_UPDATES and len(kept) * _BYTES_PER_UPDATE >= len(kept[0]):
            kept = (*compacted(kept[:-_UNMERGED]), *kept[-_UNMERGED:])
        self._set_yjs(node_id, {**self.yjs.get(node_id, {}), field: (*kept, payload["update"])})

    def _forget_updates(self, node_id: str | None) -> None:
        for each in [*self.yjs] if node_id is None else self.yjs.keys() & [node_id]:
            self._set_yjs(each, None)

    def _set_yjs(self, node_id: str, docs: NodeTexts | None) -> None:
        if self._journal is not None:
            self._journal.append((self._set_yjs, (node_id, self.yjs.get(node_id))))
        if docs is None:
            self.yjs.pop(node_id, None)
        else:
            self.yjs[node_id] = docs


class Projection(YjsState):
    """A text is in `texts` from its first `TextEdited` until its node is removed."""

    def __init__(
        self,
        meta: WorkspaceMeta,
        frozen: FrozenWorkspace | None = None,
        texts: Texts | None = None,
        yjs: Texts | None = None,
    ) -> None:
        self._journalled_texts: set[str] = set()
        super().__init__(meta, frozen, yjs)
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
        super()._forget_updates(node_id)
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

"""The rule that only this extension writes a notebook's queue, kernel, path and problem.

Otherwise the right to write would be the right to run code, and an undo could run a cell again.
"""

from hub.api.events import amend_each, node_changed_by, without_fields
from hub.extensions.notebooks.cells import notebook_with_path
from hub_protocol import Change, Workspace, errors
from hub_protocol.events import changed_fields
from hub_protocol.kernels import NOTEBOOK_TYPE

_PROTECTED_FIELDS = frozenset(("kernel", "path", "problem", "queue"))


class ProtectedFieldsRule:
    def concerns(self, state: Workspace, change: Change) -> bool:
        if change.type == "NodeAdded":
            return bool(change.payload["node_type"] == NOTEBOOK_TYPE)
        node = node_changed_by(state, change)
        return node is not None and node.node_type == NOTEBOOK_TYPE

    def amend(self, state: Workspace, changes: list[Change], *, is_reversal: bool) -> list[Change]:
        return amend_each(state, changes, lambda change: self._amend(state, change, is_reversal))

    def _amend(self, state: Workspace, change: Change, is_reversal: bool) -> list[Change]:
        if not self.concerns(state, change):
            return [change]
        payload = change.payload
        data = payload.get("data") or {}
        if not (touched := _PROTECTED_FIELDS & changed_fields(change)):
            return [change]
        if change.type == "NodeAdded":
            # An undo gives a notebook its file back. A copy is untitled.
            path = data.get("path")
            if is_reversal and isinstance(path, str) and notebook_with_path(state, path) is None:
                touched -= {"path"}
        elif not is_reversal:
            raise errors.ValidationError(
                f"Only the hub can set a notebook's {min(touched)}. Call notebooks.execute to run "
                "a cell, or notebooks.save to choose its file."
            )
        return without_fields(change, touched)

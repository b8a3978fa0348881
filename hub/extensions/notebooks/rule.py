"""The rule that only this extension writes a notebook's queue, kernel, path and problem.

Otherwise the right to write would be the right to run code, and an undo could run a cell again.
"""

from collections.abc import Callable
from functools import cache

from hub.api.events import amend_each, node_changed_by, without_fields
from hub.extensions.notebooks.cells import path_of, taken_paths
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
        taken = cache(lambda: taken_paths(state))
        return amend_each(state, changes, lambda it: self._amend(state, it, is_reversal, taken))

    def _amend(
        self, state: Workspace, change: Change, is_reversal: bool, taken: Callable[[], set[str]]
    ) -> list[Change]:
        if not self.concerns(state, change):
            return [change]
        payload = change.payload
        if is_reversal and change.type == "NodeRemoved":
            taken().discard((path_of(state.nodes[payload["id"]]) or "").casefold())
        data = payload.get("data") or {}
        if not (touched := _PROTECTED_FIELDS & changed_fields(change)):
            return [change]
        if change.type == "NodeAdded":
            # An undo gives a notebook its file back. A copy is untitled.
            path = data.get("path")
            if is_reversal and isinstance(path, str) and path.casefold() not in taken():
                taken().add(path.casefold())
                touched -= {"path"}
        elif not is_reversal:
            raise errors.ValidationError(
                f"Only the hub can set a notebook's {min(touched)}. Call notebooks.execute to run "
                "a cell, or notebooks.save to choose its file."
            )
        return without_fields(change, touched)

"""The nodes that an operation runs as code. Whoever wrote them acts with the right to execute."""

import hashlib
from typing import Any

from hub.extensions.workflows.rights.authors import Parts
from hub_protocol import Node, Workspace
from hub_protocol.kernels import CELL_TYPE
from hub_protocol.values import JsonObject

CALL_SCRIPT = "notebooks.call_script"
SIMULATE = ("simulation.run", "simulation.sweep")

# By operation, the field that names its code. The notebooks' other operations run none.
_CODE_FIELDS = {
    "notebooks.execute": "cell",
    "notebooks.execute_all": "notebook",
    CALL_SCRIPT: "node",
    **dict.fromkeys(SIMULATE, "model"),
}


def code_names(operation: str, input: JsonObject) -> list[Any]:
    """For an operation that needs `execute`. Of one that is not known here, any field may."""
    if operation in _CODE_FIELDS:
        return [input.get(_CODE_FIELDS[operation])]
    if operation.startswith("notebooks."):
        return []
    return [value for name, value in input.items() if name != "workspace"]


def code_nodes(canvas: Workspace, operation: str, input: JsonObject) -> list[Node]:
    ids = [it for it in code_names(operation, input) if isinstance(it, str) and it in canvas.nodes]
    if operation == "notebooks.execute_all":
        children = (canvas.nodes[child] for id in ids for child in canvas.children_of(id))
        return [each for each in children if _is_code_cell(each)]
    return [canvas.nodes[id] for id in ids]


def parts_of(nodes: list[Node]) -> Parts:
    """A cell's parent chooses the kernel that it runs in."""
    return Parts({it.id for it in nodes}, {it.id for it in nodes if it.node_type == CELL_TYPE})


def pinned(operation: str, input: JsonObject, nodes: list[Node], version: int) -> JsonObject:
    """An input with which the operation runs the code as it was checked, and no later edit."""
    if operation == CALL_SCRIPT:
        return input if input.get("version") is not None else input | {"version": version}
    if operation in ("notebooks.execute", "notebooks.execute_all"):
        sources = (it if isinstance(it := each.data.get("source"), str) else "" for each in nodes)
        hashes = [hashlib.sha256(source.encode()).hexdigest() for source in sources]
        return input | {"source_hashes": hashes}
    if operation in SIMULATE and input.get("blob") is None:
        # A model that is not there now gets a hash that no file has.
        return input | {"blob": (nodes[0].data.get("blob") if nodes else None) or "0" * 64}
    return input


def _is_code_cell(node: Node) -> bool:
    return node.node_type == CELL_TYPE and node.data.get("cell_type", "code") == "code"

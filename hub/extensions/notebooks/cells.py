"""A notebook on the canvas: its node, and its cells in the order of their positions."""

from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from fractional_indexing import FIError, generate_n_keys_between, validate_order_key

from hub_protocol import AddNode, Node, Workspace, errors
from hub_protocol.errors import excerpt
from hub_protocol.kernels import CELL_TYPE, DEFAULT_KERNEL, NOTEBOOK_TYPE
from hub_protocol.values import JsonObject, map_in

FORMAT = 1
MAX_CELLS = 5000
HUB_ACTOR = "hub"

_MAX_POSITION_LENGTH = 64


class Notebook(NamedTuple):
    version: int
    node: Node
    cells: list[Node]

    @classmethod
    def of(cls, state: Workspace, id: str) -> "Notebook":
        notebook = node_of(state, id, NOTEBOOK_TYPE)
        children = map(state.nodes.__getitem__, state.children_of(id))
        cells = [each for each in children if each.node_type == CELL_TYPE]
        return cls(state.version, notebook, sorted(cells, key=_sort_key))

    @property
    def path(self) -> str | None:
        return path_of(self.node)


def node_of(state: Workspace, id: str, node_type: str) -> Node:
    if (node := state.nodes.get(id)) is None or node.node_type != node_type:
        what = node_type.partition(":")[2]
        raise errors.NodeNotFound(f"There is no {what} {excerpt(id)}.", {"id": id})
    return node


def notebook_of(state: Workspace, cell: str) -> Node:
    notebook = state.nodes.get(node_of(state, cell, CELL_TYPE).parent or "")
    if notebook is None or notebook.node_type != NOTEBOOK_TYPE:
        raise errors.ValidationError(f"The cell {excerpt(cell)} is not in a notebook.")
    return notebook


def path_of(notebook: Node) -> str | None:
    return path if isinstance(path := notebook.data.get("path"), str) and path else None


def notebook_with_path(state: Workspace, path: str) -> Node | None:
    """It ignores case, as some file systems do."""
    notebooks = state.nodes_of_type(NOTEBOOK_TYPE)
    return next((it for it in notebooks if (path_of(it) or "").casefold() == path.casefold()), None)


def taken_paths(state: Workspace) -> set[str]:
    """In the form of `str.casefold`."""
    return {path.casefold() for it in state.nodes_of_type(NOTEBOOK_TYPE) if (path := path_of(it))}


def kernelspec_of(notebook: Node | None) -> tuple[str, str]:
    """The name of the kernelspec that its metadata asks for, and its language."""
    metadata = map_in(notebook and notebook.data, "metadata")
    spec, info = map_in(metadata, "kernelspec"), map_in(metadata, "language_info")
    name = str(spec.get("name") or "")[:200]
    language = str(spec.get("language") or info.get("name") or "")[:200].lower()
    if not language and (not name or name.startswith("python")):
        language = "python"
    return name or (DEFAULT_KERNEL if language == "python" else language), language


def source_of(cell: Node) -> str:
    return source if isinstance(source := cell.data.get("source"), str) else ""


def is_code(cell: Node) -> bool:
    return bool(cell.data.get("cell_type", "code") == "code")


def check_cell_count(cells: int) -> None:
    if cells > MAX_CELLS:
        raise errors.LimitExceeded.of("max_cells", MAX_CELLS, "The notebook has too many cells")


def positions_for(order: Sequence[Node | None]) -> list[str]:
    """None stands for a new cell. The others keep their positions, if those are in order."""
    keys = [None if cell is None else _position_of(cell) or "" for cell in order]
    kept = [key for key in keys if key is not None]
    if not all(map(_is_position, kept)) or any(a >= b for a, b in pairwise(kept)):
        keys = [None] * len(keys)
    positions: list[str] = []
    for is_new, run in groupby(keys, lambda key: key is None):
        members = [*run]
        if is_new:
            after = keys[end] if (end := len(positions) + len(members)) < len(keys) else None
            members = generate_n_keys_between(
                positions[-1] if positions else None, after, len(members)
            )
        positions += map(str, members)
    return positions


def add_cell_command(notebook: str, id: str, data: JsonObject) -> AddNode:
    return AddNode(id=id, node_type=CELL_TYPE, parent=notebook, x=0, y=0, data=data)


def _position_of(cell: Node) -> str | None:
    return position if isinstance(position := cell.data.get("position"), str) else None


def _sort_key(cell: Node) -> tuple[bool, str, str]:
    """One without a position comes last."""
    position = _position_of(cell)
    return position is None, position or "", cell.id


def _is_position(key: str) -> bool:
    try:
        validate_order_key(key)
    except (FIError, IndexError):
        return False
    return len(key) <= _MAX_POSITION_LENGTH and key.isascii() and key.isalnum()

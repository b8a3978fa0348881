"""Merges the changes to a file into its notebook, which may have changed as well."""

import re
from bisect import bisect_right
from collections.abc import Callable
from typing import NamedTuple

from rapidfuzz.distance import Indel
from rapidfuzz.process import extractOne

from hub.api.events import MAX_TEXT_LENGTH
from hub.extensions.notebooks.cells import Notebook, add_cell_command, positions_for, source_of
from hub.extensions.notebooks.ipynb import ParsedFile
from hub_protocol import Change, RemoveNode, Workspace, decide, new_id
from hub_protocol.deltas import Splice, apply_delta, delta_of
from hub_protocol.differences import carried_over, differences, not_yet_made
from hub_protocol.reducer import apply_change
from hub_protocol.values import JsonObject, is_same, map_in, merge_patch, patch_between

# Cells without ids count as the same cell if their sources are this similar.
_MIN_SIMILARITY = 0.5
_MAX_COMPARED = 200
_COMPARED_LENGTH = 2000


class FileEdit(NamedTuple):
    """The file before and after. Its cells are keyed by their nodes' ids, in the file's order."""

    notebook_before: JsonObject
    notebook_after: JsonObject
    before: dict[str, JsonObject]
    after: dict[str, JsonObject]


def edit_between(
    base: ParsedFile, nodes: list[str], new: ParsedFile, id_for: Callable[[int], str]
) -> FileEdit:
    """It blocks. Cells are matched by their ids, or else by their sources, never by index."""
    before = dict(zip(nodes, base.cells, strict=True))
    matched: dict[int, str] = {}
    for key in (lambda cell: cell.get("cell_id"), _content_key, _source_key):
        free: dict[object, list[str]] = {}
        taken = {*matched.values()}
        for node in (each for each in reversed(before) if each not in taken):
            free.setdefault(key(before[node]), []).append(node)
        for index, cell in enumerate(new.cells):
            if index not in matched and key(cell) is not None and free.get(key(cell)):
                matched[index] = free[key(cell)].pop()
    taken = {*matched.values()}
    left = [each for each in before if each not in taken][:_MAX_COMPARED]
    for index, cell in enumerate(new.cells):
        if index not in matched and left:
            candidates = {
                node: before[node].get("source", "")[:_COMPARED_LENGTH]
                for node in left
                if not ("cell_id" in cell and "cell_id" in before[node])
            }
            source, scorer = cell.get("source", "")[:_COMPARED_LENGTH], Indel.normalized_similarity
            if best := extractOne(source, candidates, scorer=scorer, score_cutoff=_MIN_SIMILARITY):
                left.remove(matched.setdefault(index, best[2]))
    after = {matched.get(index) or id_for(index): cell for index, cell in enumerate(new.cells)}
    return FileEdit(base.notebook, new.notebook, before, after)


def changes_for(state: Workspace, notebook: str, edit: FileEdit) -> list[Change]:
    """On either side an edit beats a deletion. Where both have set a field, the file wins.

    Where both have changed a line, the file's cell is put after ours.
    """
    current = Notebook.of(state, notebook)
    ours = {cell.id: cell for cell in current.cells}
    kept = [
        id
        for id, cell in ours.items()
        if id in edit.after or id not in edit.before or source_of(cell) != _source(edit.before[id])
    ]
    added = [
        id
        for id, cell in edit.after.items()
        if id not in ours
        and (
            _source(cell) != _source(edit.before[id])
            if id in edit.before
            else id not in state.nodes
        )
    ]
    order, theirs = _order(edit, kept, added), dict(edit.after)
    for id in ours.keys() & edit.before.keys() & edit.after.keys():
        if (
            merge_source(_source(edit.before[id]), source_of(ours[id]), _source(edit.after[id]))
            is None
        ):
            order.insert(order.index(id) + 1, copy := new_id())
            theirs[copy] = {name: it for name, it in edit.after[id].items() if name != "cell_id"}
    positions = positions_for([ours.get(id) for id in order])

    patch = _patch(current.node.data, edit.notebook_before, edit.notebook_after)
    changes = _update(notebook, patch)
    for id, position in zip(order, positions, strict=True):
        if id not in ours:
            free = new_id() if id in state.nodes else id  # It has been moved out of the notebook.
            data = theirs[id] | {"position": position}
            changes += decide(state, add_cell_command(notebook, free, data))
            continue
        data = ours[id].data
        patch = {} if data.get("position") == position else {"position": position}
        if id in edit.before and id in edit.after:
            patch |= _patch(data, edit.before[id], edit.after[id])
        changes += _update(id, patch)
    savepoint = state.savepoint()
    try:
        for id in sorted(ours.keys() - {*kept}):  # Two of them may share an edge.
            for change in decide(state, RemoveNode(id=id)):
                apply_change(state, *change)
                changes.append(change)
    finally:
        state.rollback(savepoint)
    return changes


def _update(id: str, data: JsonObject) -> list[Change]:
    return [Change("NodeUpdated", {"id": id, "data": data})] if data else []


def _order(edit: FileEdit, kept: list[str], added: list[str]) -> list[str]:
    """The file's order if it has moved cells, else ours. Other cells follow their neighbours."""
    present = {*kept, *added}
    theirs = [id for id in edit.after if id in present]
    common = edit.before.keys() & edit.after.keys()
    has_moved = [id for id in edit.before if id in common] != [
        id for id in edit.after if id in common
    ]
    leading, other = (theirs, kept) if has_moved else (kept, theirs)
    behind: dict[str | None, list[str]] = {None: [], **{id: [] for id in leading}}
    anchor = None
    for id in other:
        if id in behind:
            anchor = id
        else:
            behind[anchor].append(id)
    return [*behind[None], *(each for id in leading for each in (id, *behind[id]))]


def _patch(data: JsonObject, before: JsonObject, after: JsonObject) -> JsonObject:
    wanted = dict(data)
    for name in (it for it in before | after if not is_same(before.get(it), after.get(it))):
        if name == "source":
            ours = source if isinstance(source := data.get(name), str) else ""
            merged = merge_source(_source(before), ours, _source(after))
            wanted[name] = ours if merged is None else merged
        elif name == "metadata":
            theirs = patch_between(map_in(before, name), map_in(after, name))
            wanted[name] = merge_patch(data.get(name), theirs)
        elif name in after:
            wanted[name] = after[name]
        else:
            wanted.pop(name, None)
    return patch_between(data, wanted)


def merge_source(base: str, ours: str, theirs: str) -> str | None:
    """None if both have changed one line, as a mix of the two is code that nobody wrote."""
    if ours in (base, theirs) or theirs == base:
        return ours if theirs == base else theirs
    made = differences(base, ours)
    fresh = not_yet_made(base, differences(base, theirs), made)
    if _lines_of(base, made) & _lines_of(base, fresh):
        return None
    merged = apply_delta(ours, delta_of(carried_over(fresh, made))) if fresh else ours
    return merged if len(merged) <= MAX_TEXT_LENGTH else None


def _lines_of(text: str, splices: list[Splice]) -> set[int]:
    """Those that they change. Whole lines that are put in between others change none."""
    starts, lines = [0, *(each.end() for each in re.finditer("\n", text))], set[int]()
    for start, end, added in splices:
        first, last = bisect_right(starts, start) - 1, bisect_right(starts, end) - 1
        is_whole = (starts[first], starts[last]) == (start, end) and added[-1:] in ("", "\n")
        is_appended = start == end and added[0] == "\n" and text[end : end + 1] in ("", "\n")
        lines.update(() if is_appended else range(first, last + (not is_whole)))
    return lines


def _source(cell: JsonObject) -> str:
    return str(cell.get("source", ""))


def _source_key(cell: JsonObject) -> tuple[str, str]:
    return cell["cell_type"], _source(cell)


def _content_key(cell: JsonObject) -> str:
    return repr({name: value for name, value in cell.items() if name != "cell_id"})

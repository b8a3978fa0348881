"""Takes changes back with a new update, as editors that are open can only go forward."""

from collections.abc import Sequence

from pycrdt import Array, UndoManager

from hub.yjs.merging import as_stored, compacted, doc_of, library_errors, mended

_TAKEN_BACK, _KEPT = "taken back", "kept"


def taken_back(earlier: Sequence[str], later: Sequence[tuple[str, bool]]) -> str | None:
    """The update that reverses those of the `later` ones that are marked, if there is one."""
    (first, *rest), names = mended([*compacted(earlier), *(update for update, _ in later)])
    doc = doc_of([as_stored(first)])
    # Any type will do for a root: the manager only asks what is inside it.
    roots = [doc.get(name, type=Array) for name in names]
    with library_errors():
        manager = UndoManager(scopes=[*roots], capture_timeout_millis=1, timestamp=lambda: 1)
        manager.include_origin(_TAKEN_BACK)
        for update, (_, is_marked) in zip(rest, later, strict=True):
            with doc.transaction(_TAKEN_BACK if is_marked else _KEPT):
                doc.apply_update(update)
        present, has_changed = doc.get_state(), False
        while manager.can_undo():
            has_changed |= manager.undo()
        return as_stored(doc.get_update(present)) if has_changed else None

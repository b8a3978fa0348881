"""Taking changes back with ordinary events: undo, redo, revert and restore."""

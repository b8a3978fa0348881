"""Text that merges: Yjs documents behind the plain text in a node's data."""

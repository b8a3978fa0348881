"""Yjs documents of any shape. Nothing here knows of workspaces."""

"""Calls: the registry of operations, their dispatch, spokes, and the two graphs."""

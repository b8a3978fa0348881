"""Threads of comments on nodes, rows, text, pages and points."""

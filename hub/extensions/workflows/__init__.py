"""Workflows: steps drawn on the canvas, and run on the hub as calls."""

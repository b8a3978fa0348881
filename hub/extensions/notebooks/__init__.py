"""Notebooks: cells on the canvas, run in kernels, with a file as their checkpoint."""

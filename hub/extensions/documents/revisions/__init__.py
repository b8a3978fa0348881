"""Compares what a canvas cites with a later revision of the document, and updates the canvas."""

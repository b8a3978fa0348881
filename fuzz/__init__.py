"""Fuzz targets. Each has `seeds()`, and a `check(data)` that raises if the hub misbehaves."""

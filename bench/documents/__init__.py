"""The benchmark of ingest."""

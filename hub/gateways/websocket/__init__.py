"""`/ws` and `/ws/{slug}`."""

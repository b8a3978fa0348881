"""The HTTP routes. Each one under `/api` that does any work is a call."""

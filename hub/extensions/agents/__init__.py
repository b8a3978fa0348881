"""`agents.*`: the org chart. The hub records agents' lives, and launches nothing."""

"""PostgreSQL, Redis and nginx of one's own, on loopback, for the harness and the tests."""

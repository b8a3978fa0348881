"""PostgreSQL, PgBouncer, Redis and nginx of one's own, on loopback, for benchmarks and tests."""

"""Storage in PostgreSQL, which any number of nodes share. It takes the extra `cluster`."""

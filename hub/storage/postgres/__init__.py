"""Storage in PostgreSQL, which any number of servers share. It takes the extra `cluster`."""

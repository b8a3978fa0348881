"""The side tables, and the queries on them."""

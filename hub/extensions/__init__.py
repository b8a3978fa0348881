"""The hub's own operations. None imports another: they call operations."""

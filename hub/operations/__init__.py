"""The operations of the core. None imports another: they call one another by name."""

"""The load harness. Run it with `scripts/bench`."""

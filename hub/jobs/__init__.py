"""Work outside a call: background tasks, a leased queue and worker processes."""

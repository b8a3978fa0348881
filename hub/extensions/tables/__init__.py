"""Table nodes."""

"""What a table that was read means, and how it becomes a table node or a CSV file."""

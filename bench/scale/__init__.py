"""What a hub costs when it is quiet, crowded, or holds a large workspace."""

"""Finds passages in a workspace's documents."""

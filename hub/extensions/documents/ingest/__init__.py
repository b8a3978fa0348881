"""Queues ingests, and takes each through its stages."""

"""Sends events to other servers."""

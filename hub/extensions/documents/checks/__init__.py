"""Compares values and citations with the pages that they cite, and traces them from a result."""

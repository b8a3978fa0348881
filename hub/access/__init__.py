"""Tokens, and the identities that they stand for."""

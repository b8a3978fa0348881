"""Tokens, and the identities that they stand for."""

from hub.access.tokens import MIN_SECRET_BYTES, Grant, Tokens, require, sign

__all__ = ["MIN_SECRET_BYTES", "Grant", "Tokens", "require", "sign"]

"""For letting a process that an extension starts connect to the hub."""

from hub.hosting.tokens import MAX_TOKEN_SECONDS, TokenSigner

__all__ = ["MAX_TOKEN_SECONDS", "TokenSigner"]

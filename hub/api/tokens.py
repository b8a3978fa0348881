"""For letting a process connect to the hub, and for ending work along with its caller's token."""

from hub.hosting.tokens import MAX_TOKEN_SECONDS, CallerToken, TokenChecker, TokenSigner

__all__ = ["MAX_TOKEN_SECONDS", "CallerToken", "TokenChecker", "TokenSigner"]

"""Short-lived tokens for the processes that an extension starts."""

from hub.access import claims
from hub.access.tokens import Tokens
from hub_protocol import Identity

MAX_TOKEN_SECONDS = 3600


class TokenSigner:
    """Signs tokens without handing out the hub's secrets."""

    def __init__(self, tokens: Tokens) -> None:
        _, self._secret = tokens.secrets

    def sign(self, identity: Identity, *, expires_in: float) -> str:
        """`tokens.list` does not show the token, so it may last for an hour at most."""
        if not 0 < expires_in <= MAX_TOKEN_SECONDS:
            raise ValueError(f"expires_in must be above 0 and at most {MAX_TOKEN_SECONDS} seconds")
        return claims.sign(self._secret, claims.new_grant(identity, expires_in))

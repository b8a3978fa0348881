"""Tokens, for extensions: signing short-lived ones, and learning that a caller's has ended."""

import asyncio
import logging
from collections.abc import Awaitable, Callable

import msgspec

from hub.access import claims
from hub.access.claims import Credential, TokenRef
from hub.access.tokens import Tokens
from hub.calls.call import credential_of
from hub_protocol import Context, HubError, Identity, errors

logger = logging.getLogger(__name__)

MAX_TOKEN_SECONDS = 3600

_RETRY_SECONDS = 1.0

_decode = msgspec.json.Decoder(TokenRef | None).decode


class CallerToken:
    """The token behind a call, for work that outlives the call. It follows a socket's renewals."""

    def __init__(self, context: Context) -> None:
        self._credential: Credential | None = credential_of(context)

    def reference(self) -> str:
        """Text for `TokenChecker`. It can be stored, and grants nothing."""
        return msgspec.json.encode(self._credential and self._credential.grant.ref).decode()


class TokenChecker:
    """Tells, on any server, whether the token behind some work has ended."""

    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens

    def error_for(self, reference: str) -> HubError | None:
        """`TokenRevoked`, `TokenExpired`, or None while it is valid. It does not block."""
        token = _decode(reference)
        return None if token is None else self._tokens.error_for(token)

    def is_revoked(self, reference: str) -> bool:
        return isinstance(self.error_for(reference), errors.TokenRevoked)

    async def watch(self, react: Callable[[], Awaitable[None]]) -> None:
        """For a job. It calls `react` now, after revocations, and after a retryable error."""
        while True:
            revocation = self._tokens.next_revocation
            try:
                await react()
            except HubError as error:
                if error.retryable:
                    await asyncio.sleep(_RETRY_SECONDS)
                    continue
                logger.warning("a revoked token's work could not be ended: %s", error.message)
            except Exception:
                logger.exception("a revoked token's work could not be ended")
            await revocation.wait()


class TokenSigner:
    """Signs tokens without handing out the hub's secrets."""

    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens

    def sign(
        self, identity: Identity, *, expires_in: float, ends_with: Context | None = None
    ) -> str:
        """`tokens.list` does not show the token, so it may last for an hour at most.

        It is revoked, and expires, along with the token of the call `ends_with`.
        """
        if not 0 < expires_in <= MAX_TOKEN_SECONDS:
            raise ValueError(f"expires_in must be above 0 and at most {MAX_TOKEN_SECONDS} seconds")
        grant = self._tokens.new_grant(identity, expires_in)
        if ends_with is not None and (credential := credential_of(ends_with)) is not None:
            parent = credential.grant
            expires_at = min(filter(None, (grant.expires_at, parent.expires_at)))
            grant = grant._replace(expires_at=expires_at, parent=parent.parent or parent.ref)
        return claims.sign(self._tokens.secrets[1], grant)

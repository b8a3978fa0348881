"""Tokens, for extensions: signing short-lived ones, and learning that a caller's has ended."""

import asyncio
import logging
from collections.abc import Awaitable, Callable

import msgspec
from msgspec.structs import replace

from hub.access.claims import Credential, Grant, TokenRef
from hub.access.tokens import Tokens
from hub.calls.call import credential_of
from hub.hosting.people import is_session
from hub_protocol import Context, HubError, Identity, errors
from hub_protocol.identity import Right

logger = logging.getLogger(__name__)

MAX_TOKEN_SECONDS = 3600

_RETRY_SECONDS = 1.0
_ANY_TOKEN = "*"

_decode = msgspec.json.Decoder(TokenRef | None).decode


class CallerToken:
    """The token behind a call, for work that outlives the call. It follows a socket's renewals."""

    def __init__(self, context: Context) -> None:
        self._credential: Credential | None = credential_of(context)

    @property
    def _grant(self) -> Grant | None:
        return None if self._credential is None else self._credential.grant

    def reference(self) -> str:
        """Text for `TokenChecker`. It can be stored, and grants nothing."""
        grant = self._grant
        if grant is not None and is_session(grant.identity):  # Signing out ends no work.
            return self.person_reference() or ""
        return msgspec.json.encode(grant and grant.ref).decode()

    def person_reference(self) -> str | None:
        """As `reference`, for the member behind the token. None if there is none."""
        if (grant := self._grant) is None or grant.person is None:
            return None
        person = replace(grant.ref, token_id=_ANY_TOKEN, actor=grant.person, parent=None)
        return msgspec.json.encode(person).decode()


class TokenChecker:
    """Tells, on any server, whether the token behind some work has ended."""

    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens

    def error_for(self, reference: str) -> HubError | None:
        """`TokenRevoked`, `TokenExpired`, or None while it is valid. It does not block."""
        token = _decode(reference)
        return None if token is None else self._tokens.error_for(token)

    def is_revoked(self, reference: str, needs: tuple[Right, str] | None = None) -> bool:
        """With `needs`, a right and a slug, also if a member has lost that right."""
        if needs is not None and (token := _decode(reference)) and token.member is not None:
            right, slug = needs
            if right not in self._tokens.memberships.rights(token.member, slug):
                return True
        return isinstance(self.error_for(reference), errors.TokenRevoked)

    async def watch(self, react: Callable[[], Awaitable[None]]) -> None:
        """For a job. It calls `react` now, after changes of rights, and after a retryable error."""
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
        return self._tokens.sign(grant)

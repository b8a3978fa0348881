"""The tokens of a running hub: checking, making and revoking them, and ending what they opened."""

import asyncio
import hashlib
import hmac
import logging
import time
from collections.abc import Callable
from contextlib import suppress

from hub.access import claims
from hub.access.claims import Grant
from hub.bus.ports import Peers
from hub.storage import token_rows
from hub.storage.side_tables import SideTables
from hub.storage.token_rows import TokenRecord
from hub_protocol import HubError, Identity, errors
from hub_protocol.identity import ADMIN_SCOPE

logger = logging.getLogger(__name__)

_ADMIN = Grant(Identity(id="admin", scopes=[ADMIN_SCOPE]), None, "")
# The loop's clock stands still while the machine sleeps; the token's does not.
_EXPIRY_CHECK_SECONDS = 60.0
_LISTED_AFTER_EXPIRY_SECONDS = 30 * 86_400


class Lease:
    """Calls `on_end` when its token expires or is revoked, unless it is released first."""

    def __init__(
        self, leases: set["Lease"], grant: Grant, on_end: Callable[[HubError], None]
    ) -> None:
        self.grant = grant
        self._leases = leases
        self._on_end = on_end
        self._timer: asyncio.TimerHandle | None = None
        leases.add(self)
        self._wait()

    def release(self) -> None:
        self._leases.discard(self)
        if self._timer is not None:
            self._timer.cancel()

    def end(self, error: HubError) -> None:
        self.release()
        self._on_end(error)

    def _wait(self) -> None:
        if (left := self.grant.expires_in()) is not None:
            delay = min(left, _EXPIRY_CHECK_SECONDS)
            self._timer = asyncio.get_running_loop().call_later(delay, self._check)

    def _check(self) -> None:
        if self.grant.expires_in():
            self._wait()
        else:
            self.end(errors.TokenExpired("The token has expired. Get a new one."))


class Tokens:
    def __init__(
        self, admin_token: str, secret: str, tables: SideTables, peers: Peers | None = None
    ) -> None:
        self.secrets = (admin_token, secret)
        self._admin_token = admin_token.encode()
        self._secret = secret
        self._tables = tables
        self._revoked: set[str] = set()
        self._leases: set[Lease] = set()
        self._peers = peers or Peers()
        self._peers.follow("revocations", self._read_revocations)

    async def load(self) -> None:
        with suppress(errors.StorageUnavailable):  # A full disk must not stop the start.
            long_ago = time.time() - _LISTED_AFTER_EXPIRY_SECONDS
            await self._tables.run(token_rows.forget_expired, long_ago)
        await self._read_revocations()

    def verify(self, token: str | None) -> Grant:
        if not token:
            raise errors.Unauthenticated("A token is required. Send the admin token or a JWT.")
        if self._is_admin_token(token):
            return _ADMIN
        grant = claims.read(self._secret, token)
        self._check_not_revoked(grant)
        return grant

    def lease(self, grant: Grant, on_end: Callable[[HubError], None]) -> Lease:
        """Raises if the token has ended since it was verified."""
        self._check_not_revoked(grant)
        if grant.expires_in() == 0:
            raise errors.TokenExpired("The token has expired. Get a new one.")
        return Lease(self._leases, grant, on_end)

    async def create(
        self, identity: Identity, expires_in: float | None, key: str | None
    ) -> tuple[str, TokenRecord]:
        """With an idempotency `key`, a repeat gives the same token."""
        grant = claims.new_grant(identity, expires_in)
        if key is not None:
            token_id = hmac.new(self._secret.encode(), f"key {key}".encode(), hashlib.sha256)
            grant = grant._replace(token_id=token_id.hexdigest()[:32])
        record = await self._tables.run(token_rows.add, _record_of(grant))
        if record.identity != identity or (record.expires_at is None) != (expires_in is None):
            raise errors.IdempotencyConflict(
                "This idempotency key was already used to create a different token. Use a new key."
            )
        token = claims.sign(self._secret, Grant(record.identity, record.expires_at, grant.token_id))
        return token, record

    async def listed(self) -> list[TokenRecord]:
        return await self._tables.run(token_rows.listed)

    async def adopt(self, token: str) -> str:
        """Put a token that was signed elsewhere on the list, and return its id."""
        if self._is_admin_token(token):
            raise errors.ValidationError(
                "The admin token cannot be revoked. To replace it, change HUB_TOKEN and restart "
                "the hub."
            )
        try:
            grant = claims.read(self._secret, token)
        except errors.Unauthenticated as error:
            raise errors.ValidationError(
                f"That token is not valid, so there is nothing to revoke. {error.message}"
            ) from None
        return (await self._tables.run(token_rows.add, _record_of(grant))).token_id

    async def revoke(self, token_id: str) -> TokenRecord:
        # Shielded: a revocation that reaches the disk must reach the open sockets too.
        return await asyncio.shield(self._revoke(token_id))

    async def _revoke(self, token_id: str) -> TokenRecord:
        record = await self._tables.run(token_rows.revoke, token_id, time.time())
        if record is None:
            raise errors.TokenNotFound(
                f"The hub did not create a token with the id {errors.excerpt(token_id)}. To "
                "revoke one that was signed elsewhere, pass the token itself."
            )
        logger.info("revoked a token of %r", record.identity.id)
        self._withdraw({token_id})
        await self._peers.announce("revocations")
        return record

    async def _read_revocations(self) -> None:
        self._withdraw(await self._tables.run(token_rows.revoked_ids))

    def _withdraw(self, token_ids: set[str]) -> None:
        if new := token_ids - self._revoked:
            self._revoked |= new
            for lease in [each for each in self._leases if each.grant.token_id in new]:
                lease.end(errors.TokenRevoked("The token was revoked. Get a new one."))

    def _is_admin_token(self, token: str) -> bool:
        return hmac.compare_digest(token.encode(), self._admin_token)

    def _check_not_revoked(self, grant: Grant) -> None:
        if grant.token_id in self._revoked:
            raise errors.TokenRevoked("The token was revoked. Get a new one.")


def _record_of(grant: Grant) -> TokenRecord:
    return TokenRecord(
        token_id=grant.token_id,
        identity=grant.identity,
        created_at=time.time(),
        expires_at=grant.expires_at,
    )

"""The tokens of a running hub: checking, making and revoking them, and ending what they opened."""

import asyncio
import hashlib
import hmac
import logging
import math
import time
from collections.abc import AsyncIterator, Callable, Coroutine, Iterable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from typing import Any, TypeVar

from msgspec.structs import replace

from hub.access import claims
from hub.access.claims import Grant, TokenRef
from hub.access.leases import Lease, has_lost_rights, rights_changed
from hub.access.memberships import Memberships
from hub.access.revocations import Revocations, deleted_workspace
from hub.bus.ports import Peers
from hub.jobs.tasks import BackgroundTasks
from hub.storage import token_rows
from hub.storage.revocation_reserve import RevocationReserve
from hub.storage.side_tables import SideTables
from hub.storage.token_rows import RevocationBatch, TokenRecord
from hub_protocol import HubError, Identity, errors
from hub_protocol.identity import ADMIN_SCOPE, Delegation

logger = logging.getLogger(__name__)

_T = TypeVar("_T")

_ADMIN = Grant(Identity(id="admin", scopes=[ADMIN_SCOPE]), None, "")
_LISTED_AFTER_EXPIRY_SECONDS = 30 * 86_400
# An `iat` that is further ahead than this is no time of signing. It may be in milliseconds.
_MAX_SKEW_SECONDS = 60.0
_MAX_EARLY_TOKENS = 10_000
_CLOSING_SECONDS = 3.0


class Tokens:
    def __init__(
        self,
        admin_token: str,
        secret: str,
        tables: SideTables,
        peers: Peers | None = None,
        reserve: RevocationReserve | None = None,
    ) -> None:
        self.secrets = (admin_token, secret)
        peers = peers or Peers()
        self.revocations = Revocations(tables, peers, reserve, self._on_revocation)
        self.memberships = Memberships(tables, peers, self._on_membership_change)
        # It is set, and replaced, when more tokens are revoked or memberships change.
        self.next_revocation = asyncio.Event()
        self._admin_token = admin_token.encode()
        self._secret = secret
        self._tables = tables
        self._leases: set[Lease] = set()
        self._spared: list[Grant | None] = []
        # When each token was first seen, if that was before its `iat`.
        self._seen_early: dict[TokenRef, float] = {}
        self._tasks = BackgroundTasks("a revocation")

    async def load(self) -> None:
        with suppress(errors.StorageUnavailable):  # A full disk must not stop the start.
            long_ago = time.time() - _LISTED_AFTER_EXPIRY_SECONDS
            await self._tables.run(token_rows.forget_expired, long_ago)
        await self.revocations.load()
        await self.memberships.load()

    async def close(self) -> None:
        await self._tasks.close(_CLOSING_SECONDS)

    def verify(self, token: str | None) -> Grant:
        if not token:
            raise errors.Unauthenticated("A token is required. Send the admin token or a JWT.")
        if self._is_admin_token(token):
            return _ADMIN
        grant = claims.read(self._secret, token)
        self.check(grant := grant._replace(issued_at=self._time_of_issue(grant.ref)))
        return self.memberships.resolve(grant)

    def check(self, grant: Grant) -> None:
        """Raises if the token has ended since it was verified."""
        if error := self.error_for(grant.ref) or self._disabling_of(grant.person):
            raise error

    def check_rights(self, grant: Grant) -> None:
        """As `check`. It also raises if the holder has lost a right since then."""
        self.check(grant)
        if has_lost_rights(grant, self.memberships.resolve(grant)):
            raise rights_changed()

    def error_for(self, token: TokenRef) -> HubError | None:
        """Why the token has ended. None while it is valid."""
        if error := self._revocation_of(token):
            return error
        has_expired = token.expires_at is not None and token.expires_at <= time.time()
        return claims.expired() if has_expired else None

    def lease(
        self,
        grant: Grant,
        on_end: Callable[[HubError], None],
        on_change: Callable[[Grant], None] | None = None,
    ) -> Lease:
        """Raises if the token has ended since it was verified. Its `grant` has today's rights."""
        (self.check if on_change else self.check_rights)(grant)
        return Lease(self._leases, self.memberships.resolve(grant), on_end, on_change)

    @asynccontextmanager
    async def while_valid(self, grant: Grant) -> AsyncIterator[None]:
        """If the token ends, the block is cancelled and raises the token's error."""
        endings: list[HubError] = []

        def interrupt(error: HubError) -> None:
            endings.append(error)
            scope.reschedule(0)

        lease = self.lease(grant, interrupt)
        try:
            async with asyncio.timeout(None) as scope:
                yield
        except TimeoutError:
            if not endings:
                raise
        finally:
            lease.release()
        if endings:
            raise endings[0]

    async def guarded(self, grant: Grant, chunks: AsyncIterator[bytes]) -> AsyncIterator[bytes]:
        """The chunks, which reach their end only if the token is still valid then."""
        while True:
            async with self.while_valid(grant):
                chunk = await anext(chunks, None)
            if chunk is None:
                return
            yield chunk

    @contextmanager
    def sparing(self, grant: Grant | None) -> Iterator[None]:
        """Lets a link that deletes its own workspace hear the answer before it is cut off."""

        def stop_sparing() -> None:
            self._spared.remove(grant)
            self._end_revoked()

        self._spared.append(grant)
        try:
            yield
        finally:
            asyncio.get_running_loop().call_soon(stop_sparing)

    async def shielded(self, work: Coroutine[Any, Any, _T]) -> _T:
        """A revocation must finish even if it ends the call that asked for it."""
        return await asyncio.shield(self._tasks.start(work, is_awaited=True))

    def new_grant(self, identity: Identity, expires_in: float | None) -> Grant:
        """It counts as issued after its holder's last revocation, whatever the clock says."""
        return claims.new_grant(identity, expires_in)._replace(issued_at=self._now(identity.id))

    async def create(
        self,
        identity: Identity,
        expires_in: float | None,
        key: str | None,
        link_to: float | None = None,
        *,
        issued_by: str | None = None,
        label: str | None = None,
        delegation: Delegation | None = None,
    ) -> tuple[str, TokenRecord]:
        """With an idempotency `key`, a repeat gives the same token."""
        grant = self.new_grant(identity, expires_in)
        if key is not None:
            token_id = hmac.new(self._secret.encode(), f"key {key}".encode(), hashlib.sha256)
            grant = grant._replace(token_id=token_id.hexdigest()[:32])
        wanted = replace(
            _record_of(grant, max(map(self._now, {identity.id, issued_by or identity.id}))),
            link_to=link_to,
            issued_by=issued_by,
            label=label,
            delegation=delegation,
        )
        record = await self._tables.run(token_rows.add, wanted)
        if (
            (record.identity, record.delegation) != (identity, delegation)
            or (record.expires_at is None) != (expires_in is None)
            or (record.link_to is None) != (link_to is None)
        ):
            raise errors.IdempotencyConflict(
                "This idempotency key was already used to create a different token. Use a new key."
            )
        grant = grant._replace(expires_at=record.expires_at, issued_at=record.created_at)
        if issued_by is not None:
            # One parent stands for the token and its maker, so what it hands on ends with either.
            parent = TokenRef(record.token_id, issued_by, record.created_at, None)
            grant = grant._replace(parent=parent, delegation=delegation, is_link=bool(link_to))
        return self.sign(grant), record

    def sign(self, grant: Grant) -> str:
        return claims.sign(self._secret, grant)

    def valid_among(self, records: Iterable[TokenRecord]) -> list[TokenRecord]:
        now, present = time.time(), map(self.revocations.as_of_now, records)
        return [it for it in present if it.revoked_at is None and (it.expires_at or math.inf) > now]

    async def listed(self) -> list[TokenRecord]:
        stored = {each.token_id: each for each in await self._tables.run(token_rows.listed)}
        records = sorted((self.revocations.unsaved.tokens | stored).values(), key=_created_at)
        return [*map(self.revocations.as_of_now, records)]

    async def revoke_id(self, token_id: str) -> TokenRecord:
        if (record := await self._find(token_id)) is None:
            raise errors.TokenNotFound(
                f"The hub did not create a token with the id {errors.excerpt(token_id)}. To "
                "revoke one that was signed elsewhere, pass the token itself."
            )
        return await self._revoke(record)

    async def revoke_token(self, token: str) -> TokenRecord:
        """One that was signed elsewhere is put on the list."""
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
        record = None
        with suppress(errors.StorageUnavailable):
            record = await self._find(grant.token_id)
        return await self._revoke(record or _record_of(grant, time.time()))

    async def revoke_actor(self, actor: str) -> float:
        """Gives the time up to which the actor's tokens are revoked."""
        made: list[TokenRecord] = []
        with suppress(errors.StorageUnavailable):
            made = await self._tables.run(token_rows.mentioning, actor)
        # The clock of the server that made one may be ahead of this one's.
        times = [each.created_at for each in made if each.identity.id == actor]
        revoked_at = max([self._now(actor), *times])
        logger.info("revoking every token of %r", actor)
        await self.shielded(self.revocations.add(RevocationBatch(actors={actor: revoked_at})))
        # Most libraries sign whole seconds. One signed after this answer has a later second.
        await asyncio.sleep(min(math.floor(revoked_at) + 1 - time.time(), 1) + 0.005)
        return revoked_at

    async def revoke_all(self, records: Iterable[TokenRecord]) -> None:
        ended = {each.token_id: replace(each, revoked_at=time.time()) for each in records}
        if ended:
            await self.shielded(self.revocations.add(RevocationBatch(ended)))

    async def _find(self, token_id: str) -> TokenRecord | None:
        unsaved = self.revocations.unsaved.tokens.get(token_id)
        return unsaved or await self._tables.run(token_rows.get, token_id)

    async def _revoke(self, record: TokenRecord) -> TokenRecord:
        record = replace(record, revoked_at=record.revoked_at or time.time())
        logger.info("revoking a token of %r", record.identity.id)
        await self.shielded(self.revocations.add(RevocationBatch({record.token_id: record})))
        return record

    def _now(self, actor: str) -> float:
        """Later than the actor's last revocation, even if the clock has stepped back."""
        return max(time.time(), self.revocations.actors.get(actor, 0) + 0.001)

    def _time_of_issue(self, token: TokenRef) -> float | None:
        """A token was issued before it was first seen, whatever its issuer's clock said."""
        now, claimed = time.time(), token.issued_at
        if claimed is None or (claimed <= now and token not in self._seen_early):
            return claimed
        if token not in self._seen_early:
            if len(self._seen_early) >= _MAX_EARLY_TOKENS:
                del self._seen_early[next(iter(self._seen_early))]
            self._seen_early[token] = self._now(token.actor)
        if claimed > self._now(token.actor) + _MAX_SKEW_SECONDS:
            return None
        return min(claimed, self._seen_early[token])

    def _revocation_of(self, token: TokenRef) -> HubError | None:
        error_for = self.revocations.error_for
        error = self._disabling_of(token.member) or error_for(token)
        return error or (None if token.parent is None else error_for(token.parent))

    def _disabling_of(self, person: str | None) -> HubError | None:
        is_disabled = self.memberships.is_disabled(person)
        return errors.TokenRevoked("This account has been disabled.") if is_disabled else None

    def _on_membership_change(self) -> None:
        self._on_revocation()
        for lease in [*self._leases]:
            grant = self.memberships.resolve(lease.grant)
            if grant is not lease.grant and lease in self._leases:
                lease.change(grant)

    def _on_revocation(self) -> None:
        self._end_revoked()
        self.next_revocation.set()
        self.next_revocation = asyncio.Event()

    def _end_revoked(self) -> None:
        spared = {each.token_id for each in self._spared if each is not None}
        for lease in [*self._leases]:
            error = self._revocation_of(lease.grant.ref)
            if error is None or lease not in self._leases:
                continue
            if lease.grant.token_id not in spared or deleted_workspace(error) is None:
                lease.end(error)

    def _is_admin_token(self, token: str) -> bool:
        return hmac.compare_digest(token.encode(), self._admin_token)


def _created_at(record: TokenRecord) -> float:
    return record.created_at


def _record_of(grant: Grant, created_at: float) -> TokenRecord:
    return TokenRecord(
        token_id=grant.token_id,
        identity=grant.identity,
        created_at=created_at,
        expires_at=grant.expires_at,
    )

"""Which tokens are revoked. A revocation is in force at once, even if it cannot be stored yet."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress

import msgspec
from msgspec.structs import replace

from hub.access.claims import TokenRef
from hub.bus.ports import Peers
from hub.storage import token_rows
from hub.storage.revocation_reserve import RevocationReserve
from hub.storage.side_tables import SideTables
from hub.storage.token_rows import RevocationBatch, TokenRecord
from hub_protocol.errors import (
    HubError,
    StorageUnavailable,
    TokenRevoked,
    WorkspaceNotFound,
    excerpt,
)

logger = logging.getLogger(__name__)

_UNSAVED = "unsaved revocations"
_DELETED = "deleted_workspace"


def deleted_workspace(error: HubError) -> str | None:
    """The slug, if the error is that of a link whose workspace was deleted."""
    return (error.details or {}).get(_DELETED) if isinstance(error, TokenRevoked) else None


def as_seen_from(slug: str | None, error: HubError) -> HubError:
    """A client that has joined `slug` drops its waiting edits only if it hears that it is gone."""
    is_gone = slug is not None and deleted_workspace(error) == slug
    return WorkspaceNotFound(error.message) if is_gone else error


class Revocations:
    """`on_change` is called when more are in force. Only a data folder has a `reserve`."""

    def __init__(
        self,
        tables: SideTables,
        peers: Peers,
        reserve: RevocationReserve | None,
        on_change: Callable[[], None],
    ) -> None:
        self.actors: dict[str, float] = {}
        # What the side tables do not have yet.
        self.unsaved = RevocationBatch()
        self._tables = tables
        self._peers = peers
        self._reserve = reserve
        self._on_change = on_change
        # The ids of revoked tokens, each with the slug of the workspace that it was deleted with.
        self._revoked: dict[str, str | None] = {}
        self._is_reserve_ready = reserve is None
        self._saving = asyncio.Lock()
        peers.follow("revocations", self._read)
        peers.answer(_UNSAVED, self._take_from_peer)

    async def load(self) -> None:
        if self._reserve is not None:
            self.unsaved = await asyncio.to_thread(self._reserve.read)
            self._enforce(self.unsaved)
        await self._read()
        await self.save_again()

    def error_for(self, token: TokenRef) -> TokenRevoked | None:
        if token.token_id in self._revoked:
            if slug := self._revoked[token.token_id]:
                message = "The link no longer works, as its workspace was deleted."
                return TokenRevoked(message, {_DELETED: slug})
            return TokenRevoked("The token was revoked. Get a new one.")
        if token.token_id and (revoked_at := self.actors.get(token.actor)) is not None:
            if token.issued_at is None:
                return TokenRevoked(
                    f"The tokens of {excerpt(token.actor)} were revoked. A new one must have the "
                    "claim iat, with the time of its signing in seconds since the epoch."
                )
            if token.issued_at <= revoked_at:
                return TokenRevoked("The token was revoked. Get a new one.")
        return None

    def as_of_now(self, record: TokenRecord) -> TokenRecord:
        """With the `revoked_at` that is in force, which its row may lack."""
        if record.revoked_at is None:
            record = self.unsaved.tokens.get(record.token_id, record)
        revoked_at = max(
            self.actors.get(it or "", 0) for it in (record.identity.id, record.issued_by)
        )
        if record.revoked_at is None and record.created_at <= revoked_at:
            return replace(record, revoked_at=revoked_at)
        return record

    async def add(self, batch: RevocationBatch) -> None:
        """On return it is durable, and in force on every working server."""
        self._enforce(batch)
        async with self._saving:
            try:
                await self._tables.run(token_rows.apply, batch)
            except StorageUnavailable as error:
                self.unsaved.merge(batch)
                await self._keep_elsewhere(batch, error)
                return
        if batch.tokens or batch.actors:
            await self._peers.announce("revocations")

    async def save_again(self) -> None:
        """Move what is waiting into the side tables, if they take it by now."""
        async with self._saving:
            with suppress(StorageUnavailable, OSError):
                if self.unsaved:
                    self._is_reserve_ready = self._reserve is None
                    await self._tables.run(token_rows.apply, self.unsaved)
                    self.unsaved = RevocationBatch()
                if self._reserve is not None and not self._is_reserve_ready:
                    await asyncio.to_thread(self._reserve.reset)
                    self._is_reserve_ready = True

    async def _keep_elsewhere(self, batch: RevocationBatch, error: StorageUnavailable) -> None:
        if self._reserve is None:
            await self._peers.ask(_UNSAVED, msgspec.json.encode(batch))
        else:
            with suppress(OSError):
                await asyncio.to_thread(self._reserve.append, batch)
                logger.warning("A revocation is waiting in the reserve, as %s", error.message)
                return
        raise StorageUnavailable(
            "The revocation is in force, but a restart would undo it, as it could not be stored "
            f"yet. The hub keeps trying. Repeat the call until it succeeds. ({error.message})"
        )

    async def _take_from_peer(self, encoded: bytes) -> None:
        self._enforce(batch := msgspec.json.decode(encoded, type=RevocationBatch))
        async with self._saving:
            self.unsaved.merge(batch)

    async def _read(self) -> None:
        self._learn(*await self._tables.run(token_rows.revoked))

    def _enforce(self, batch: RevocationBatch) -> None:
        revoked = (each for each in batch.tokens.values() if each.revoked_at is not None)
        self._learn({each.token_id: each.deleted_slug for each in revoked}, batch.actors)

    def _learn(self, tokens: dict[str, str | None], actors: dict[str, float]) -> None:
        new = {id: tokens[id] for id in tokens.keys() - self._revoked.keys()}
        later = {actor: at for actor, at in actors.items() if at > self.actors.get(actor, 0)}
        if new or later:
            self._revoked |= new
            self.actors |= later
            self._on_change()

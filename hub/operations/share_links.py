"""Share links, which end with their workspace, and slugs that no old token opens."""

import logging
import re
import secrets
import time
from contextlib import suppress

from msgspec.structs import replace

from hub.access.claims import only_slug
from hub.access.tokens import Tokens
from hub.storage import token_rows
from hub.storage.catalog import StoredMeta, mark_of
from hub.storage.side_tables import SideTables
from hub.storage.token_rows import RevocationBatch, TokenRecord, slug_digest
from hub.workspaces import WorkspaceRegistry
from hub_protocol import Identity, errors

logger = logging.getLogger(__name__)

MAX_STEM_LENGTH = 56

_PREFIX = "workspace:"
_NUMBERED_SLUGS = 100
# What the app's Share dialog asked for before it marked its links.
_GUEST = re.compile("guest-[0-9a-f]{4}")
_GUEST_RIGHTS = (["read"], ["read", "write"], ["read", "write", "execute"])
_GUEST_LIFETIMES = (3600, 86_400, 7 * 86_400, 30 * 86_400)


def is_link(record: TokenRecord) -> bool:
    """An unmarked link that was given a name cannot be told from a program's token."""
    identity, lifetime = record.identity, (record.expires_at or 0) - record.created_at
    return record.link_to is not None or (
        _GUEST.fullmatch(identity.id) is not None
        and only_slug(identity) is not None
        and next(iter(identity.resources.values())) in _GUEST_RIGHTS
        and any(abs(lifetime - each) < 2 for each in _GUEST_LIFETIMES)
    )


class ShareLinks:
    def __init__(self, tokens: Tokens, tables: SideTables, workspaces: WorkspaceRegistry) -> None:
        self._tokens = tokens
        self._tables = tables
        self._workspaces = workspaces

    async def create(
        self,
        slug: str,
        identity: Identity,
        expires_in: float | None,
        key: str | None,
        *,
        issued_by: str | None = None,
        label: str | None = None,
    ) -> tuple[str, TokenRecord]:
        if (meta := await self._meta(slug)) is not None:
            token, record = await self._tokens.create(
                identity, expires_in, key, meta.created_at, issued_by=issued_by, label=label
            )
            # A deletion meanwhile may have missed it.
            if not _is_orphan(record, await self._meta(slug)):
                return token, record
            await self._tokens.shielded(self._revoke([record]))
        raise errors.WorkspaceNotFound(f"There is no workspace {slug} to make a link to.")

    async def catch_up(self) -> None:
        """At the start, for what was deleted by an older hub, by hand or by a restore."""
        with suppress(errors.StorageUnavailable):
            await self._revoke_orphans(None)
            await self._mark_used(*(each.slug for each in await self._workspaces.retired()))

    async def fresh_slug(self, stem: str) -> str:
        slugs = [stem, *(f"{stem}-{number}" for number in range(2, _NUMBERED_SLUGS))]
        while True:
            taken = await self.used_among(stem, slugs)
            for slug in slugs:
                if slug not in taken and not await self._workspaces.exists(slug):
                    return slug
            slugs = [f"{stem}-{secrets.token_hex(3)}"]

    async def used_among(self, stem: str, slugs: list[str]) -> set[str]:
        """Those that a deleted workspace had, or a valid token names. All start with `stem`."""
        revocations, digests = self._tokens.revocations, {slug_digest(it): it for it in slugs}
        used = revocations.unsaved.slugs & digests.keys()
        used |= await self._tables.run(token_rows.used_among, digests.keys())
        named = {
            name.removeprefix(_PREFIX)
            for record in await self._valid_tokens(stem)
            for name in record.identity.resources
        }
        return {digests[each] for each in used} | named.intersection(slugs)

    async def delete_workspace(self, slug: str, key: str | None) -> None:
        """The links go first, so that a crash cannot leave them to open the slug's next owner."""
        if await self._workspaces.exists(slug):
            links = await self.valid(slug)
            if links and not await self._is_repeat(slug, key):
                await self._revoke(links)
            await self._mark_used(slug)
        await self._workspaces.delete(slug, key)
        with suppress(errors.StorageUnavailable):
            await self._revoke_orphans(slug)  # Any that were made meanwhile.

    async def _is_repeat(self, slug: str, key: str | None) -> bool:
        """Then nothing is deleted, and the links are those of the slug's next owner."""
        return key is not None and any(
            (each.slug, each.mark) == (slug, mark_of(key))
            for each in await self._workspaces.retired()
        )

    async def _revoke_orphans(self, slug: str | None) -> None:
        # The links first: each was made after its workspace, so none is taken for an orphan.
        if links := await self.valid(slug):
            slugs = {only_slug(each.identity) for each in links}
            metas = await self._workspaces.listed(slugs.__contains__)
            await self._revoke(
                [it for it in links if _is_orphan(it, metas.get(only_slug(it.identity) or ""))]
            )

    async def _revoke(self, links: list[TokenRecord]) -> None:
        if links:
            logger.info("revoking %d share links along with their workspace", len(links))
            ended = (replace(each, revoked_at=time.time(), is_orphaned=True) for each in links)
            await self._tokens.revocations.add(RevocationBatch({it.token_id: it for it in ended}))

    async def _mark_used(self, *slugs: str) -> None:
        """A deletion may go on without it: the hub tries again, and so does its next start."""
        if slugs:
            with suppress(errors.StorageUnavailable):
                digests = set(map(slug_digest, slugs))
                await self._tokens.revocations.add(RevocationBatch(slugs=digests))

    async def valid(self, slug: str | None) -> list[TokenRecord]:
        links = filter(is_link, await self._valid_tokens(slug or ""))
        return [each for each in links if slug in (None, only_slug(each.identity))]

    async def _valid_tokens(self, stem: str) -> list[TokenRecord]:
        """At least those that name a slug which starts with `stem`."""
        records = await self._tables.run(token_rows.mentioning, _PREFIX + stem)
        return self._tokens.valid_among(records)

    async def _meta(self, slug: str) -> StoredMeta | None:
        return (await self._workspaces.listed(slug.__eq__)).get(slug)


def _is_orphan(link: TokenRecord, workspace: StoredMeta | None) -> bool:
    """`workspace` is the one that has the link's slug now."""
    if workspace is None:
        return True
    if link.link_to is None:
        return workspace.created_at > link.created_at
    return workspace.created_at != link.link_to

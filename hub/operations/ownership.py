"""Keeps memberships in step with the creation, deletion and return of their workspaces."""

import hashlib
from contextlib import suppress

from hub.access.tokens import Tokens
from hub.storage import member_rows
from hub.storage.catalog import Retired
from hub.storage.side_tables import SideTables
from hub.storage.workspace_key import WorkspaceKey
from hub.workspaces import WorkspaceRegistry
from hub_protocol import errors


class Ownership:
    def __init__(
        self, tokens: Tokens, tables: SideTables, workspaces: WorkspaceRegistry, max_owned: int
    ) -> None:
        self._tokens = tokens
        self._memberships = tokens.memberships
        self._tables = tables
        self._workspaces = workspaces
        self._max_owned = max_owned
        workspaces.before_create = self._free_slug

    async def create(
        self, actor: str, owner: str, slug: str, title: str | None, key: str | None
    ) -> None:
        owned = await self._tables.run(member_rows.owned_by, owner)
        if len(owned) >= self._max_owned:
            what = "You own too many workspaces, counting deleted ones until an admin erases them"
            raise errors.LimitExceeded.of("max_owned_workspaces", self._max_owned, what)
        deleted = [each for each in await self._workspaces.retired() if each.slug == slug]
        if any(key_of(each) not in owned for each in deleted):  # It could not be restored.
            raise errors.WorkspaceExists(f"The slug {slug} is taken. Choose another.")
        # Someone else's key must not pass for a repeat, which would make a second owner.
        key = key and hashlib.sha256(f"{owner} {key}".encode()).hexdigest()
        await self._tokens.shielded(self._create(actor, owner, slug, title, key))

    async def deleted(self, owner: str | None) -> list[Retired]:
        """Those of one owner, or all."""
        retired = await self._workspaces.retired()
        if owner is None:
            return retired
        owned = await self._tables.run(member_rows.owned_by, owner)
        return [each for each in retired if key_of(each) in owned]

    async def restore(self, retired: Retired) -> None:
        async def both() -> None:
            await self._workspaces.restore(retired)
            await self._match(retired.slug)

        await self._tokens.shielded(both())

    async def catch_up(self, slug: str | None = None) -> None:
        """After a deletion, and at the start. If it fails, `_free_slug` still guards the slug."""
        if slug is None or self._memberships.of_workspace(slug):
            with suppress(errors.StorageUnavailable):
                await self._match(slug)

    async def _create(
        self, actor: str, owner: str, slug: str, title: str | None, key: str | None
    ) -> None:
        await self._workspaces.create(slug, title, key)
        for meta in (await self._workspaces.listed(slug.__eq__)).values():
            made = WorkspaceKey(slug, meta.created_at)
            await self._memberships.change(member_rows.add_first_owner, actor, made, owner)

    async def _free_slug(self, slug: str) -> None:
        """The members of a deleted workspace must not get into the next one with its slug."""
        if self._memberships.of_workspace(slug):
            await self._match(slug)

    async def _match(self, slug: str | None) -> None:
        marked = await self._tables.run(member_rows.workspaces_with_members)
        slugs = {key.workspace for key in marked if slug in (None, key.workspace)}
        metas = await self._workspaces.listed(slugs.__contains__) if slugs else {}
        live = {WorkspaceKey(name, meta.created_at) for name, meta in metas.items()}
        wrong = {
            key: not is_deleted
            for key, is_deleted in marked.items()
            if key.workspace in slugs and is_deleted == (key in live)
        }
        if wrong:
            await self._memberships.change(member_rows.mark_deleted, wrong)


def key_of(retired: Retired) -> WorkspaceKey:
    return WorkspaceKey(retired.slug, retired.meta.created_at)

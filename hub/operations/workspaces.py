"""`workspaces.*`: listing, making, renaming, deleting, restoring and erasing them."""

from typing import Annotated

from msgspec import Struct
from pydantic import Field

from hub.access.claims import may_own, require
from hub.access.tokens import Tokens
from hub.blobs import Blobs
from hub.blobs.collecting import sweep
from hub.calls.call import Call, credential_of, outlast_workspace, person_of
from hub.calls.fields import Slug
from hub.calls.history import CallHistory
from hub.calls.rights import ADMIN, MANAGE, MEMBER, WRITE
from hub.config import HubSettings
from hub.hooks import EraseHooks
from hub.operations.history.rewriting import set_aside_copies
from hub.operations.ownership import Ownership, key_of
from hub.operations.share_links import MAX_STEM_LENGTH, ShareLinks
from hub.storage import audit_rows, blob_rows, call_rows
from hub.storage.catalog import Retired
from hub.storage.extension_tables import ExtensionTables
from hub.storage.side_tables import SideTables
from hub.workspaces import WorkspaceRegistry
from hub_protocol import Access, Context, Namespace, WorkspaceMeta, errors
from hub_protocol.identity import ADMIN_SCOPE
from hub_protocol.values import check_slug

workspaces = Namespace("workspaces")

Title = Annotated[str, Field(min_length=1, max_length=200)]


class Listed(Struct):
    """A workspace, without loading it."""

    slug: str
    title: str
    created_at: float


class Measured(Listed, omit_defaults=True):
    """The rest is left out unless it was asked for. `changed_at` is the last event's time."""

    history_bytes: int | None = None
    blob_bytes: int | None = None
    changed_at: float | None = None
    owners: list[str] | None = None


class Listing(Struct):
    workspaces: list[Measured]


class Suggested(Struct):
    slug: str


class Deleted(Struct):
    slug: str


class DeletedWorkspace(Listed):
    """A workspace that was deleted."""

    retired_at: float


class DeletedWorkspaces(Struct):
    workspaces: list[DeletedWorkspace]


class Erased(DeletedWorkspaces):
    """`warnings` name copies that the hub left alone."""

    warnings: list[str]


@workspaces.query(name="list", access=Access(), tool=True)
async def list_readable(
    context: Context,
    registry: WorkspaceRegistry,
    tables: SideTables,
    tokens: Tokens,
    sizes: Annotated[bool, Field(description="Also say how much each stores")] = False,
    details: Annotated[bool, Field(description="Also give owners and last changes")] = False,
) -> Listing:
    """List the workspaces that this token may read. A workspace is one canvas, named by a slug."""
    found = await registry.listed(lambda slug: context.identity.may("read", slug))
    listed = [Measured(slug, meta.title, meta.created_at) for slug, meta in found.items()]
    if sizes:
        logs, blobs = await registry.sizes([*found]), await tables.run(blob_rows.sizes, [*found])
        for each in listed:
            each.history_bytes, each.blob_bytes = logs.get(each.slug, 0), blobs.get(each.slug, 0)
    if details:
        times = await registry.changed_at([*found])
        for each in listed:
            members = tokens.memberships.of_workspace(each.slug).items()
            each.changed_at = times.get(each.slug) or each.created_at
            each.owners = sorted(id for id, held in members if held.role == "owner")
    return Listing(listed)


@workspaces.query(access=Access(), errors=[errors.AccessDenied])
async def suggest_slug(
    context: Context,
    links: ShareLinks,
    stem: Annotated[str, Field(max_length=MAX_STEM_LENGTH, description="The slug that is wanted")],
) -> Suggested:
    """Give a slug that no workspace has or has had, and that no valid token of the hub's names."""
    if not may_own(context.identity):
        require(context.identity, "write", "*")
    check_slug(stem)
    return Suggested(await links.fresh_slug(stem))


@workspaces.mutation(access=WRITE, errors=[errors.WorkspaceExists], tool=True)
async def create(
    context: Context,
    registry: WorkspaceRegistry,
    links: ShareLinks,
    ownership: Ownership,
    workspace: Slug,
    title: Title | None = None,
    fresh: Annotated[bool, Field(description="Refuse a slug that an old token may open")] = False,
) -> WorkspaceMeta:
    """Make an empty workspace. A slug is 1 to 63 of a-z, 0-9, '.', '_' and '-'."""
    is_new = fresh and not await registry.exists(workspace)
    if is_new and await links.used_among(workspace, [workspace]):
        raise errors.WorkspaceExists(
            f"The slug {workspace} has been used before, so an old link or token may still open "
            "it. Choose another."
        )
    if (owner := person_of(context)) is not None and may_own(context.identity):
        await ownership.create(context.identity.id, owner, workspace, title, context.key)
    else:
        require(context.identity, "write", workspace)
        await registry.create(workspace, title, context.key)
    return await _meta(registry, workspace)


@workspaces.mutation(access=MANAGE)
async def update(
    context: Context, registry: WorkspaceRegistry, workspace: Slug, title: Title
) -> WorkspaceMeta:
    """Change a workspace's title. Its slug stays."""
    await registry.retitle(workspace, title, context.identity)
    return await _meta(registry, workspace)


@workspaces.mutation(access=MANAGE)
async def delete(
    context: Context, tokens: Tokens, links: ShareLinks, ownership: Ownership, workspace: Slug
) -> Deleted:
    """Close a workspace, revoke its links and free its slug. An owner can restore it."""

    async def both() -> None:
        await links.delete_workspace(workspace, context.key)
        await ownership.catch_up(workspace)

    outlast_workspace(context)
    credential = credential_of(context)
    with tokens.sparing(credential.grant if credential else None):
        await tokens.shielded(both())
    return Deleted(workspace)


@workspaces.query(access=MEMBER)
async def list_deleted(context: Context, ownership: Ownership) -> DeletedWorkspaces:
    """List the deleted workspaces that you own, and so can restore. An admin gets all."""
    return _listing_of(await _restorable(context, ownership))


@workspaces.mutation(access=MEMBER, errors=[errors.WorkspaceNotFound, errors.WorkspaceExists])
async def restore(
    context: Context,
    registry: WorkspaceRegistry,
    ownership: Ownership,
    tables: SideTables,
    workspace: Slug,
    retired_at: Annotated[float | None, Field(description="Which one; the latest")] = None,
) -> WorkspaceMeta:
    """Bring back a deleted workspace that you own, with its members. Its links stay revoked."""
    found = [
        each
        for each in await _restorable(context, ownership)
        if each.slug == workspace and retired_at in (None, each.retired_at)
    ]
    if not found:
        raise errors.WorkspaceNotFound(f"There is no deleted workspace {workspace} that you own.")
    await ownership.restore(found[-1])
    actor, key = context.identity.id, key_of(found[-1])
    await tables.run(audit_rows.add, actor, "workspace.restored", None, None, key)
    return await _meta(registry, workspace)


@workspaces.query(access=ADMIN)
async def list_retired(registry: WorkspaceRegistry) -> DeletedWorkspaces:
    """List the deleted workspaces whose history is still kept."""
    return _listing_of(await registry.retired())


@workspaces.mutation(access=ADMIN)
async def erase(
    context: Context,
    registry: WorkspaceRegistry,
    tables: SideTables,
    history: CallHistory,
    blobs: Blobs,
    extensions: ExtensionTables,
    hooks: EraseHooks,
    settings: HubSettings,
    workspace: Slug,
) -> Erased:
    """Destroy for good every deleted workspace that had this slug. One that has it now stays."""
    to_delete = [each for each in await registry.retired() if each.slug == workspace]
    if not to_delete:
        raise errors.WorkspaceNotFound(
            f"There is no deleted workspace {workspace}. A workspace must be deleted before it "
            "can be erased."
        )
    if isinstance(context, Call):
        context.recording.keeps_output = False  # It has the titles.
    await history.flush()
    warnings: list[str] = []
    for each in to_delete:  # The log goes last, so that a repeat after a fault still finds it.
        key = key_of(each)
        for hook in hooks.functions:
            warnings += await hook(key) or ()
        await tables.run(extensions.erase, key)
        await sweep(blobs, extensions)
        await tables.run(call_rows.erase, *key, each.retired_at)
        await registry.erase(each)
    warnings += await tables.purge() + await set_aside_copies(settings)
    return Erased(_listing_of(to_delete).workspaces, warnings)


async def _restorable(context: Context, ownership: Ownership) -> list[Retired]:
    identity = context.identity
    return await ownership.deleted(None if identity.has_scope(ADMIN_SCOPE) else identity.id)


def _listing_of(retired: list[Retired]) -> DeletedWorkspaces:
    return DeletedWorkspaces(
        [
            DeletedWorkspace(each.slug, each.meta.title, each.meta.created_at, each.retired_at)
            for each in retired
        ]
    )


async def _meta(registry: WorkspaceRegistry, slug: str) -> WorkspaceMeta:
    async with registry.use(slug) as workspace, workspace.durable() as state:
        return state.meta

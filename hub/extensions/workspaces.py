"""`workspaces.*`: listing, making, renaming and deleting them."""

from typing import Annotated

from msgspec import Struct
from pydantic import Field

from hub.calls.fields import Slug
from hub.workspaces import Directory
from hub_protocol import Access, Context, Namespace, WorkspaceMeta, errors

workspaces = Namespace("workspaces")

Title = Annotated[str, Field(min_length=1, max_length=200)]


class Listed(Struct):
    """A workspace, without loading it."""

    slug: str
    title: str
    created_at: float


class Listing(Struct):
    workspaces: list[Listed]


class Deleted(Struct):
    slug: str


@workspaces.query(name="list", access=Access(), tool=True)
async def list_readable(context: Context, directory: Directory) -> Listing:
    """List the workspaces that this token may read. A workspace is one canvas, named by a slug."""
    found = await directory.listed(lambda slug: context.identity.may("read", slug))
    return Listing([Listed(slug, meta.title, meta.created_at) for slug, meta in found.items()])


@workspaces.mutation(access=Access(right="write"), errors=[errors.WorkspaceExists], tool=True)
async def create(
    context: Context, directory: Directory, workspace: Slug, title: Title | None = None
) -> WorkspaceMeta:
    """Make an empty workspace. A slug is 1 to 63 of a-z, 0-9, '.', '_' and '-'."""
    await directory.create(workspace, title, context.key)
    return await _meta(directory, workspace)


@workspaces.mutation(access=Access(right="write"))
async def update(directory: Directory, workspace: Slug, title: Title) -> WorkspaceMeta:
    """Change a workspace's title. Its slug stays."""
    await directory.retitle(workspace, title)
    return await _meta(directory, workspace)


@workspaces.mutation(access=Access(right="write"))
async def delete(context: Context, directory: Directory, workspace: Slug) -> Deleted:
    """Close a workspace's sockets and free its slug. An operator can still bring it back."""
    await directory.delete(workspace, context.key)
    return Deleted(workspace)


async def _meta(directory: Directory, slug: str) -> WorkspaceMeta:
    async with directory.use(slug) as workspace, workspace.durable() as state:
        return state.meta

"""Redacting and trimming. With erasing, they are the only exceptions to the append-only log."""

import asyncio
from typing import Annotated

from msgspec import Struct
from pydantic import Field

from hub.blobs import Blobs
from hub.blobs.collecting import release_unnamed
from hub.calls.call import outlast_workspace
from hub.calls.fields import Id, Slug
from hub.calls.rights import ADMIN
from hub.calls.withholding import CallPayloads
from hub.config import HubSettings
from hub.hooks import RedactHooks, Redaction
from hub.storage.extension_tables import ExtensionTables
from hub.storage.rewriting import Redact, Rewrite, Rewritten, Trim, check_existed, children_ever
from hub.storage.side_tables import SideTables
from hub.workspaces import WorkspaceRegistry
from hub.workspaces.moments import Version
from hub.workspaces.submission import digest_of
from hub_protocol import Context, Namespace, errors, new_id
from hub_protocol.operations import invalid_input

rewriting = Namespace("history")

_MAX_NAMED_CHILDREN = 20


class HistoryRewrite(Struct):
    """`version` is of the event that records it. `warnings` name copies that the hub left alone."""

    version: int
    start: int
    freed_bytes: int
    warnings: list[str]


@rewriting.mutation(
    access=ADMIN, errors=[errors.NodeNotFound, errors.EdgeNotFound, errors.IdempotencyConflict]
)
async def redact(
    context: Context,
    workspaces: WorkspaceRegistry,
    payloads: CallPayloads,
    hooks: RedactHooks,
    tables: SideTables,
    blobs: Blobs,
    extensions: ExtensionTables,
    settings: HubSettings,
    workspace: Slug,
    node: Id | None = None,
    edge: Annotated[Id | None, Field(description="In place of a node")] = None,
) -> HistoryRewrite:
    """Destroy for good what a node held in the past. Its present state, if it has one, stays."""
    if (node is None) == (edge is None):
        raise invalid_input([([], "give one of node and edge")])
    what = Redact("node", node) if node else Redact("edge", edge or "")
    async with workspaces.use(workspace) as loaded:
        await loaded.history(lambda history: check_existed(history, what))
        children = await loaded.history(lambda log: children_ever(log, node)) if node else []
        key = loaded.key

    async def destroy_copies() -> list[str]:
        for hook in hooks.functions if node else ():
            await hook(Redaction(key, what.id))
        for edge_hook in hooks.of_edges if edge else ():
            await edge_hook(key)
        await payloads.withhold(key)
        return await tables.purge()

    async def finish(done: Rewritten) -> HistoryRewrite:
        collected = await release_unnamed(blobs, extensions, key, done.hashes)
        warnings = await destroy_copies() + await set_aside_copies(settings) + _about(children)
        freed = done.freed_bytes + collected.freed_bytes
        return HistoryRewrite(done.version, done.start, freed, warnings)

    # Before, so that a crash cannot leave a redacted log beside copies. After, for any new ones.
    await destroy_copies()
    command = _command(context, "history.redact", what)
    command = command._replace(copy_removers=tuple(hooks.copy_removers))
    return await workspaces.rewrite(workspace, command, finish)


@rewriting.mutation(access=ADMIN, errors=[errors.VersionNotFound, errors.IdempotencyConflict])
async def trim(
    context: Context,
    workspaces: WorkspaceRegistry,
    workspace: Slug,
    before: Annotated[Version, Field(description="The earliest version that can still be read")],
) -> HistoryRewrite:
    """Make a version the start of history, and free the space of all that came before it."""
    async with workspaces.use(workspace) as loaded:
        await loaded.history(lambda history: history.check(before))

    async def finish(done: Rewritten) -> HistoryRewrite:
        return HistoryRewrite(done.version, done.start, done.freed_bytes, [])

    return await workspaces.rewrite(
        workspace, _command(context, "history.trim", Trim(before)), finish
    )


async def set_aside_copies(settings: HubSettings) -> list[str]:
    if settings.database is not None:
        return []
    names = await asyncio.to_thread(lambda: sorted(settings.data.expanduser().glob("replaced-*")))
    return [
        f"The folder {each.name}, which a restore set aside in the data folder, may hold a copy. "
        "Delete it if you no longer need it."
        for each in names
    ]


def _about(children: list[str]) -> list[str]:
    if not children:
        return []
    more = len(children) - _MAX_NAMED_CHILDREN
    named = ", ".join(children[:_MAX_NAMED_CHILDREN]) + (f" and {more} more" if more > 0 else "")
    return [
        "The nodes that are or were inside it keep their own past. "
        f"If the text was in one of them, redact that one too: {named}."
    ]


def _command(context: Context, name: str, what: Redact | Trim) -> Rewrite:
    outlast_workspace(context)
    return Rewrite(what, context.key or new_id(), digest_of(name, [*what]), context.identity.id)

"""A workspace to a file's content, and back."""

import asyncio
from contextlib import suppress
from typing import Annotated, Any

from msgspec import Struct
from pydantic import Field

from hub.blobs import Blobs
from hub.calls.fields import Slug
from hub.calls.reading import read_in_turn
from hub.calls.rights import READ, WRITE
from hub.canvas_files import files
from hub.canvas_files.files import Format
from hub.limits.cooperative import cooperatively
from hub.operations.canvas import blob_uses
from hub.operations.canvas.reading import freeze
from hub.workspaces import WorkspaceRegistry
from hub.workspaces.writing import Write, commit_call
from hub_protocol import Batch, ClearCanvas, Context, Limits, Namespace, errors
from hub_protocol.counting import check_count

transfer = Namespace("canvas")


class Exported(Struct):
    format: Format
    document: dict[str, Any]


class Imported(Struct):
    """How many nodes and edges were added. `warnings` are sentences about missing blobs."""

    nodes: int
    edges: int
    version: int
    duplicate: bool
    warnings: list[str]


@transfer.query(access=READ)
async def export(
    workspaces: WorkspaceRegistry, workspace: Slug, format: Format = "json"
) -> Exported:
    """Give a canvas as the hub's own JSON, or as JSON Canvas, which Obsidian opens.

    For a zip that also has its pictures and files, GET /api/workspaces/{slug}/export?format=zip.
    """
    if format == "json":
        frozen = await freeze(workspaces, workspace, is_reply=True)
        return Exported(format, files.write(frozen, format))

    async def convert() -> Exported:
        frozen = await freeze(workspaces, workspace)
        return Exported(format, await asyncio.to_thread(files.write, frozen, format))

    return await read_in_turn(convert)


@transfer.mutation(
    name="import",
    access=WRITE,
    errors=[errors.InvalidFile, errors.NodeExists, errors.EdgeExists, errors.IdempotencyConflict],
)
async def import_document(
    context: Context,
    workspaces: WorkspaceRegistry,
    blobs: Blobs,
    limits: Limits,
    workspace: Slug,
    document: Annotated[dict[str, Any] | str, Field(description="A file's JSON, or its text")],
    replace: Annotated[bool, Field(description="Clear the canvas first")] = False,
) -> Imported:
    """Add a file's nodes and edges, all or none, in either format. It makes a missing workspace."""

    def check() -> tuple[files.Content, Write]:
        if isinstance(document, str):
            check_count(document, limits.max_values)
        content = files.read(document, limits.max_depth, limits.max_batch_commands)
        clearing = [ClearCanvas()] if replace else []
        return content, Write.of(Batch(commands=[*clearing, *content.nodes, *content.edges]))

    async with workspaces.accounts.current().turn("import"):
        content, write = await cooperatively(check)
        with suppress(errors.WorkspaceExists):
            await workspaces.create(workspace, content.title, None)
        async with workspaces.use(workspace) as loaded:
            warnings = await blob_uses.warnings_for(content, blobs, loaded.key)
            written = await commit_call(context, loaded, write)
    counts = len(content.nodes), len(content.edges)
    return Imported(*counts, written.version, written.duplicate, warnings)

"""Each person's viewport and folded nodes. They are never logged."""

import time
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from hub.calls.fields import Id, Slug
from hub.calls.rights import READ
from hub.storage import view_rows
from hub.storage.side_tables import SideTables
from hub.workspaces import WorkspaceRegistry
from hub_protocol import Context, Namespace
from hub_protocol.frames import Signal

views = Namespace("canvas")

VIEW_UPDATED = "VIEW_UPDATED"
MAX_FOLDED = 1000


class Viewport(BaseModel):
    """A point of the canvas is on the screen at its own coordinates times `zoom`, plus `x`, `y`."""

    model_config = ConfigDict(extra="forbid")

    x: float
    y: float
    zoom: float = Field(gt=0)


class View(BaseModel):
    viewport: Viewport | None = None
    folded: list[str] = []


@views.query(access=READ)
async def get_view(
    context: Context, workspaces: WorkspaceRegistry, tables: SideTables, workspace: Slug
) -> View:
    """Give your own viewport and folded nodes, as you last left them."""
    async with workspaces.use(workspace) as loaded:
        return View(**await tables.run(view_rows.view_of, loaded.key, context.identity.id))


@views.mutation(access=READ)
async def set_view(
    context: Context,
    workspaces: WorkspaceRegistry,
    tables: SideTables,
    workspace: Slug,
    viewport: Viewport | None = None,
    folded: Annotated[list[Id], Field(max_length=MAX_FOLDED)] | None = None,
) -> View:
    """Keep your own viewport or folded nodes. What is left out stays as it is."""
    given = {"viewport": viewport and viewport.model_dump(), "folded": folded}
    changed = {name: value for name, value in given.items() if value is not None}
    identity, fields = context.identity.id, changed | {"updated_at": time.time()}
    async with workspaces.use(workspace) as loaded:
        view = await tables.run(view_rows.set_view, loaded.key, identity, fields)
        for name, value in changed.items():
            payload = {"identity": identity, name: value}
            loaded.presence.signal(
                Signal(name=VIEW_UPDATED, payload=payload, key=f"{name}:{identity}")
            )
    return View(**view)

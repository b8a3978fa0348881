"""Each person's viewport and folded nodes. They are never logged."""

import time
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from hub.calls.fields import Id, Slug
from hub.calls.rights import READ
from hub.jobs.slots import FairSlots, Requester
from hub.storage import view_rows
from hub.storage.side_tables import SideTables
from hub.workspaces import WorkspaceRegistry
from hub_protocol import JSON, Context, Namespace, errors
from hub_protocol.frames import Signal

views = Namespace("canvas")

VIEW_UPDATED = "VIEW_UPDATED"
MAX_FOLDED = 1000
MAX_FOLDED_BYTES = 64 * 1024


class ViewSlots(FairSlots):
    """Turns at the side tables, whose thread would otherwise serve a flood first."""

    def __init__(self) -> None:
        super().__init__("views", size=2, max_waiting=2048)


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
    context: Context,
    workspaces: WorkspaceRegistry,
    tables: SideTables,
    slots: ViewSlots,
    workspace: Slug,
) -> View:
    """Give your own viewport and folded nodes, as you last left them."""
    identity = context.identity.id
    async with workspaces.use(workspace) as loaded, slots.slot(Requester(workspace, identity)):
        return View(**await tables.run(view_rows.view_of, loaded.key, identity))


@views.mutation(access=READ)
async def set_view(
    context: Context,
    workspaces: WorkspaceRegistry,
    tables: SideTables,
    slots: ViewSlots,
    workspace: Slug,
    viewport: Viewport | None = None,
    folded: Annotated[list[Id], Field(max_length=MAX_FOLDED)] | None = None,
) -> View:
    """Keep your own viewport or folded nodes. What is left out stays as it is."""
    if len(JSON.encode(folded)) > MAX_FOLDED_BYTES:
        what = "The ids of the folded nodes are too long"
        raise errors.LimitExceeded.of("max_folded_bytes", MAX_FOLDED_BYTES, what)
    given = {"viewport": viewport and viewport.model_dump(), "folded": folded}
    changed = {name: value for name, value in given.items() if value is not None}
    identity, fields = context.identity.id, changed | {"updated_at": time.time()}
    async with workspaces.use(workspace) as loaded, slots.slot(Requester(workspace, identity)):
        view = await tables.run(view_rows.set_view, loaded.key, identity, fields)
        for name, value in changed.items():
            payload = {"identity": identity, name: value}
            loaded.presence.signal(
                Signal(name=VIEW_UPDATED, payload=payload, key=f"{name}:{identity}")
            )
    return View(**view)

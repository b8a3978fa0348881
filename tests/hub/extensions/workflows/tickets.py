"""An extension that provides kinds of workflow step, of which some are declared wrongly."""

from pydantic import BaseModel

from hub.api import EXECUTE, WRITE, Context, Extension, Slug, Workspaces
from hub_protocol import AddNode

extension = Extension("tickets", after=["workflows"])


class Estimate(BaseModel):
    days: int


class Created(BaseModel):
    id: str
    author: str


@extension.mutation(access=WRITE)
async def create(
    context: Context,
    workspaces: Workspaces,
    workspace: Slug,
    title: str,
    timeout: str = "",
    estimate: Estimate | None = None,
) -> Created:
    data = {"timeout": timeout, "days": estimate and estimate.days}
    command = AddNode(id="ticket", node_type="ticket", label=title, data=data)
    await workspaces.transact(context, workspace, lambda transaction: transaction.run(command))
    return Created(id="ticket", author=context.identity.id)


@extension.mutation(access=EXECUTE)
async def deploy(workspace: Slug) -> str:
    """Deploy what is done."""
    return "deployed"


for declared in (
    {
        "name": "CreateTicket",
        "operation": "tickets.create",
        "title": "New ticket",
        "description": "Put a ticket on the board.",
    },
    {"name": "Deploy", "operation": "tickets.deploy"},
    {"name": "AskBot", "operation": "bot.ask"},
    {"name": "message", "operation": "tickets.create"},
    {"name": "Two words", "operation": "tickets.create"},
    {"name": "Incomplete"},
):
    extension.provide("workflows.step", declared)

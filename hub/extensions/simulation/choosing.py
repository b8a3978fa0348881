"""Changes how a feed is read. The choices are kept in its edge's data."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from hub.api import WRITE, Context, Namespace, Slug, Workspaces
from hub.api.jobs import Requester
from hub.extensions.simulation.feeds import with_choices
from hub.extensions.simulation.inputs import Input
from hub.extensions.simulation.model_reader import MODEL_ERRORS, ModelReader
from hub.extensions.simulation.models import CheckedInputs, Model
from hub.extensions.simulation.raw_inputs import RawInput
from hub.extensions.simulation.rows import find_column
from hub.extensions.simulation.staleness import StalenessRule
from hub.extensions.simulation.states import with_states
from hub_protocol import Change, UpdateEdge, Workspace, decide, errors
from hub_protocol.anchors import tables_in
from hub_protocol.errors import excerpt
from hub_protocol.operations import invalid_input
from hub_protocol.tables import Table
from hub_protocol.values import JsonObject

operations = Namespace("simulation")

Unit = Annotated[str, Field(max_length=100)]


class Choices(BaseModel):
    """What is left out stays as it is, and an empty text takes a choice back."""

    model_config = ConfigDict(extra="forbid")

    workspace: Slug
    model: Model
    name: str = Field(description="The parameter or input that a table feeds")
    col: int | str | None = Field(default=None, description="By id, position or heading")
    unit: Unit | None = Field(default=None, description="The unit that the cell's number is in")
    model_unit: Unit | None = Field(
        default=None, description="The unit to convert to, where the model declares none"
    )
    decimal_mark: Literal[".", ",", ""] | None = None
    accept: bool | str | None = Field(
        default=None,
        description="True takes what the input offers, and a text only an offer with that text",
    )
    time_col: int | str | None = Field(default=None, description="Of a time series")
    time_unit: Unit | None = None
    interpolation: Literal["linear", "hold"] | None = None


@operations.mutation(
    access=WRITE,
    errors=[errors.NodeNotFound, errors.EdgeNotFound, *MODEL_ERRORS, errors.IdempotencyConflict],
)
async def choose(
    context: Context, workspaces: Workspaces, reader: ModelReader, input: Choices
) -> CheckedInputs:
    """Choose a feed's column or unit, or accept a limit such as "Max 70°C" as its value."""
    actor = context.identity.id
    async with workspaces.use(input.workspace) as loaded:
        prepared, (raw, patch) = await reader.prepare_with(
            loaded, actor, input.model, {}, lambda *read: _with_choices(input, *read)
        )
        requester = Requester(loaded.slug, actor)
        if input.accept:
            (checked,) = await reader.convert(requester, prepared, [raw], False)
            patch["accept"] = _accepted(checked, input.accept)
        update = UpdateEdge(id=raw.edge or "", data=patch)
        await workspaces.transact(context, loaded, lambda it: it.apply(_amended(it.canvas, update)))
        prepared = await reader.prepare(loaded, actor, input.model, {})
    inputs = [each for each in prepared.inputs if each.name == input.name]
    inputs = await with_states(context, input.workspace, inputs, prepared.raw_inputs)
    return CheckedInputs(inputs, prepared.version)


def _amended(state: Workspace, update: UpdateEdge) -> list[Change]:
    """An extension's rule does not see that extension's own transactions."""
    return StalenessRule().amend(state, decide(state, update), is_reversal=False)


def _with_choices(
    input: Choices, state: Workspace, raw_inputs: dict[str, RawInput]
) -> tuple[RawInput, JsonObject]:
    """The input as it would be read, and the patch for its edge."""
    if (raw := raw_inputs.get(input.name)) is None or raw.edge is None:
        raise invalid_input([(["name"], f"no single edge feeds {excerpt(input.name)}")])
    tables = tables_in(state.nodes.get)
    patch = input.model_dump(exclude={"workspace", "model", "name"}, exclude_none=True)
    for field, value in patch.items():
        if value == "" or field == "accept":
            patch[field] = None
        elif field in ("col", "time_col"):
            patch[field] = find_column(tables(raw.node or "") or Table({}), value, field)
    return with_choices(state, raw, patch, tables), patch


def _accepted(checked: Input, wanted: bool | str) -> str | None:
    """A value that needs no acceptance gets none."""
    if checked.problem is None:
        return None
    if checked.offer is None:
        raise invalid_input([(["accept"], f"it cannot be accepted: {checked.problem}")])
    if wanted not in (True, checked.offer.accept):
        raise invalid_input([(["accept"], f"its cell now says {excerpt(checked.offer.accept)}")])
    return checked.offer.accept

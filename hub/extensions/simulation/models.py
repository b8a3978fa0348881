"""Operations that put a model on the canvas, and describe it."""

import re
from typing import Annotated

import msgspec
from msgspec import Struct
from pydantic import Field

from hub.api import (
    READ,
    WRITE,
    Context,
    Coordinate,
    Hash,
    Id,
    Namespace,
    Slug,
    Transaction,
    Workspaces,
    check_position,
)
from hub.extensions.simulation.feeds import FORMAT, MODEL_TYPE, RESULT_TYPE
from hub.extensions.simulation.inputs import Input
from hub.extensions.simulation.messages import Description, Kind, Variable
from hub.extensions.simulation.model_reader import MODEL_ERRORS, ModelReader
from hub.extensions.simulation.states import with_states
from hub_protocol import AddNode, errors, new_id
from hub_protocol.values import JsonObject

operations = Namespace("simulation")

UPLOADED = "FmuUploaded"

Model = Annotated[Id, Field(description="The id of the model's node")]

_GROUPS = ("parameters", "inputs", "outputs")
_MAX_ON_A_NODE = 200
_MAX_LIST_BYTES = 200_000
_WIDTH = 400.0


class ModelVariables(Struct, kw_only=True):
    """`problem` says why it cannot run on this hub."""

    model: str
    name: str
    fmi_version: str
    kinds: list[Kind]
    problem: str | None
    parameters: list[Variable]
    inputs: list[Variable]
    outputs: list[Variable]
    version: int


class CheckedInputs(Struct):
    inputs: list[Input]
    version: int


class ResultSummary(Struct):
    """`result` is the hash of its CSV. `changed` names the inputs that have made it `stale`."""

    node: str
    result: str
    stale: bool
    changed: list[str]


class ModelSummary(Struct):
    model: str
    name: str
    results: list[ResultSummary]


class Models(Struct):
    models: list[ModelSummary]


@operations.mutation(access=WRITE, errors=[*MODEL_ERRORS, errors.IdempotencyConflict])
async def upload(
    context: Context,
    workspaces: Workspaces,
    reader: ModelReader,
    workspace: Slug,
    blob: Hash,
    name: Annotated[
        str,
        Field(max_length=500, description="The file's name. The default is the model's own name"),
    ] = "",
    x: Coordinate | None = None,
    y: Coordinate | None = None,
) -> ModelVariables:
    """Put an FMI 2 or 3 model on the canvas. None of its code is run."""
    check_position(x, y)
    async with workspaces.use(workspace) as loaded:
        hash, description = await reader.describe(loaded.key, context.identity.id, blob)
        label = re.sub(r"(?i)\.fmu$", "", name).strip() or description.model_name
        data = {"format": FORMAT, "blob": hash} | _node_data(description)

        def add_model(transaction: Transaction) -> None:
            id = new_id()
            transaction.run(
                AddNode(id=id, node_type=MODEL_TYPE, label=label, x=x, y=y, width=_WIDTH, data=data)
            )
            transaction.emit(UPLOADED, {"id": id, "blob": hash, "name": label})

        content = ("simulation.upload", {"input": [hash, name, x, y]})
        written = await workspaces.transact(context, loaded, add_model, content=content)
    return _variables(written.events[0].payload["id"], label, description, written.version)


@operations.query(access=READ, errors=[errors.NodeNotFound, *MODEL_ERRORS])
async def get(
    context: Context, workspaces: Workspaces, reader: ModelReader, workspace: Slug, model: Model
) -> ModelVariables:
    """Show all of a model's parameters, inputs and outputs, with their units and defaults."""
    async with workspaces.use(workspace) as loaded:
        prepared = await reader.prepare(loaded, context.identity.id, model, {})
    return _variables(model, prepared.node.label, prepared.description, prepared.version)


@operations.query(access=READ, errors=[errors.NodeNotFound, *MODEL_ERRORS])
async def check(
    context: Context, workspaces: Workspaces, reader: ModelReader, workspace: Slug, model: Model
) -> CheckedInputs:
    """Show the values that the canvas gives a model, in its units, or what is wrong with each."""
    async with workspaces.use(workspace) as loaded:
        prepared = await reader.prepare(loaded, context.identity.id, model, {})
    inputs = await with_states(context, workspace, prepared.inputs, prepared.raw_inputs)
    return CheckedInputs(inputs, prepared.version)


@operations.query(name="list", access=READ)
async def list_models(workspaces: Workspaces, workspace: Slug) -> Models:
    """List the models on a canvas, each with its results, the oldest first."""
    async with workspaces.read(workspace) as state:
        found = {it.id: ModelSummary(it.id, it.label, []) for it in state.nodes_of_type(MODEL_TYPE)}
        results = state.nodes_of_type(RESULT_TYPE)
    for node in results:
        if (model := found.get(str(node.data.get("model")))) is not None:
            changed = node.data.get("changed")
            names = [*map(str, changed)] if isinstance(changed, list) else []
            is_stale = bool(node.data.get("stale"))
            model.results.append(
                ResultSummary(node.id, str(node.data.get("blob")), is_stale, names)
            )
    return Models([*found.values()])


def _node_data(description: Description) -> JsonObject:
    fields: JsonObject = {
        name: getattr(description, name)
        for name in ("model_name", "description", "fmi_version", "kinds", "platforms", "stop_time")
    }
    for name in _GROUPS:
        listed = getattr(description, name)[:_MAX_ON_A_NODE]
        while len(msgspec.json.encode(listed)) > _MAX_LIST_BYTES:
            listed = listed[: len(listed) // 2]
        fields[name] = msgspec.to_builtins(listed)
    counts = {name: len(getattr(description, name)) for name in _GROUPS}
    return fields | {"counts": counts} | ({"problem": it} if (it := description.problem) else {})


def _variables(model: str, name: str, description: Description, version: int) -> ModelVariables:
    shared = {it: getattr(description, it) for it in ("fmi_version", "kinds", "problem", *_GROUPS)}
    return ModelVariables(model=model, name=name, version=version, **shared)

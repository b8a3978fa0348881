"""Running a model, and putting its result on the canvas."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Annotated, Any

import msgspec
from msgspec import Struct
from pydantic import BaseModel, ConfigDict, Field

from hub.calls.fields import Slug
from hub.calls.rights import EXECUTE
from hub.extensions.simulation.catalogue import MODEL_ERRORS, Catalogue, Setup
from hub.extensions.simulation.feeds import FORMAT, RESULT_TYPE
from hub.extensions.simulation.inputs import Input, refuse_if_faulty
from hub.extensions.simulation.jobs import Experiment, Kind, Series
from hub.extensions.simulation.models import Model
from hub.extensions.simulation.staleness import marks_for
from hub.storage.blob_store import blocks_of
from hub.workspaces import LoadedWorkspace
from hub.workspaces.deciding import Decision
from hub.workspaces.writing import Write, commit_call
from hub_protocol import (
    AddEdge,
    AddNode,
    Batch,
    Change,
    Command,
    Context,
    HubError,
    Namespace,
    Node,
    Workspace,
    decide,
    errors,
    new_id,
)
from hub_protocol.frames import Signal
from hub_protocol.operations import invalid_input
from hub_protocol.values import JsonObject

running = Namespace("simulation")

PROGRESS = "SimulationProgress"

_WIDTH, _HEIGHT, _GAP = 440.0, 380.0, 60.0
_MAX_NEIGHBOURS = 2000
_SETTINGS = ("kind", "start_time", "stop_time", "interval", "tolerance", "outputs")


class RunInput(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    workspace: Slug
    model: Model
    stop_time: float | None = Field(default=None, description="In seconds; or the node's")
    parameters: dict[str, Any] | None = Field(
        default=None,
        description='By name: a number in the model\'s unit, or a text such as "1,5 bar"',
    )
    start_time: float | None = None
    interval: float | None = Field(default=None, gt=0, description="Seconds between samples")
    outputs: Annotated[list[str], Field(min_length=1, max_length=1000)] | None = Field(
        default=None, description="The variables to record; or its outputs"
    )
    kind: Kind | None = Field(default=None, description="Co-simulation, if the model offers it")
    tolerance: float | None = Field(default=None, gt=0, lt=1, description="The solver's, relative")


class Outcome(Struct, kw_only=True):
    """`result` is the hash of a CSV with a `time` column, and `final` has its last row."""

    result: str
    node: str
    samples: int
    final: dict[str, float | None]
    inputs: list[Input]
    warnings: list[str]
    stale: bool
    version: int


@running.mutation(
    access=EXECUTE,
    errors=[errors.NodeNotFound, *MODEL_ERRORS, errors.IdempotencyConflict],
)
async def run(context: Context, catalogue: Catalogue, input: RunInput) -> Outcome:
    """Run a model with the values that the canvas gives it, and add a node with the result."""
    async with catalogue.directory.use(input.workspace) as loaded:
        setup = await catalogue.setup(loaded, input.model, input.parameters or {})
        refuse_if_faulty(setup.inputs)
        experiment = _experiment(setup, input)
        with _progress(loaded, context, input.model, experiment) as on_step:
            async with (
                catalogue.blobs.store.as_file(setup.blob) as archive,
                catalogue.workers.run(archive, experiment, on_step) as (series, csv),
            ):
                size = (await asyncio.to_thread(csv.stat)).st_size
                blob = await catalogue.blobs.add(loaded.key, blocks_of(csv, 0, size), "text/csv")
            data = _result(setup, experiment, series, blob.hash)

            async def plan(state: Workspace) -> Decision:
                return Decision(_adding(state, setup.node, data), source="simulation")

            write = Write.planned("simulation.run", input.model_dump(), plan)
            written = await commit_call(context, loaded, write)
    added = written.events[0].payload
    known = {"result": added["data"]["blob"], "node": added["id"], "version": written.version}
    return msgspec.convert(added["data"] | known, Outcome)


def _experiment(setup: Setup, input: RunInput) -> Experiment:
    model = setup.description
    start = model.start_time if input.start_time is None else input.start_time
    stop = (
        setup.node.data.get("stop_time", model.stop_time)
        if input.stop_time is None
        else input.stop_time
    )
    if type(stop) not in (int, float) or not 1e-300 < stop - start < 1e300:
        raise invalid_input([(["stop_time"], f"it must be a number above the start, {start:g} s")])
    if input.kind is not None and input.kind not in model.kinds:
        raise invalid_input([(["kind"], f"the model offers only {model.kinds[0]}")])
    return Experiment(
        kind=input.kind or model.kinds[0],
        start_time=start,
        stop_time=stop,
        interval=input.interval,
        tolerance=input.tolerance,
        values={each.name: each.value for each in setup.inputs},
        outputs=input.outputs,
    )


@contextmanager
def _progress(
    loaded: LoadedWorkspace, context: Context, model: str, experiment: Experiment
) -> Iterator[Callable[[float], None]]:
    about = {"model": model, "request_id": context.request_id, "actor": context.identity.id}

    def tell(status: str, **fields: Any) -> None:
        payload = about | {"status": status} | fields
        loaded.presence.signal(Signal(name=PROGRESS, payload=payload, key=context.request_id))

    def on_step(time: float) -> None:
        done = (time - experiment.start_time) / (experiment.stop_time - experiment.start_time)
        tell("running", time=time, fraction=round(min(done, 1), 4))

    tell("waiting")
    try:
        yield on_step
    except HubError as error:
        tell("failed", error=error.message)
        raise
    except BaseException:
        tell("aborted")
        raise
    tell("completed")


def _result(setup: Setup, experiment: Experiment, series: Series, blob: str) -> JsonObject:
    doubts = [f"{each.name}: {each.warning}" for each in setup.inputs if each.warning]
    settings = {it: value for it in _SETTINGS if (value := getattr(experiment, it)) is not None}
    fields = {"format": FORMAT, "model": setup.node.id, "fmu": setup.blob, "blob": blob}
    fields |= {"inputs": setup.inputs, "version": setup.version, **settings}
    fields |= msgspec.structs.asdict(series) | {"warnings": [*doubts, *series.warnings]}
    return dict(msgspec.to_builtins(fields))


def _adding(state: Workspace, model: Node, data: JsonObject) -> list[Change]:
    """An input may have changed during the run, and the model may be gone."""
    id, place = new_id(), _beside(state, there) if (there := state.nodes.get(model.id)) else {}
    commands: list[Command] = [
        AddNode(
            id=id,
            node_type=RESULT_TYPE,
            label=model.label,
            width=_WIDTH,
            height=_HEIGHT,
            data=data | marks_for(state, data),
            **place,
        )
    ]
    if there is not None:
        commands.append(AddEdge(id=new_id(), source=model.id, target=id, data={"kind": "result"}))
    facts = {"id": id, "model": model.id, "result": data["blob"]}
    return [*decide(state, Batch(commands=commands)), Change("SimulationCompleted", facts)]


def _beside(state: Workspace, model: Node) -> JsonObject:
    """To its right, in the first place that is free."""
    ids = islice(
        state.children_of(model.parent) if model.parent else reversed(state.nodes), _MAX_NEIGHBOURS
    )
    taken = [it for it in map(state.nodes.__getitem__, ids) if it.parent == model.parent]
    x = model.x + (model.width or _WIDTH) + 2 * _GAP
    for other in sorted(taken, key=lambda each: each.x):
        is_level = other.y - _HEIGHT < model.y < other.y + (other.height or _HEIGHT)
        if is_level and other.x - _WIDTH < x < other.x + (other.width or _WIDTH):
            x = other.x + (other.width or _WIDTH) + _GAP
    return {"x": x, "y": model.y, "parent": model.parent}

"""Running a model."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Annotated, Any

import aiofiles.os
import msgspec
from msgspec import Struct
from pydantic import BaseModel, ConfigDict, Field

from hub.api import EXECUTE, Blobs, Context, Hash, LoadedWorkspace, Namespace, Slug, Workspaces
from hub.api.files import blocks_of
from hub.api.jobs import Requester
from hub.extensions.simulation.inputs import Input, check_inputs
from hub.extensions.simulation.messages import Experiment, Kind, Series
from hub.extensions.simulation.model_reader import MODEL_ERRORS, ModelReader, PreparedModel
from hub.extensions.simulation.models import Model
from hub.extensions.simulation.results import add_result, result_data
from hub.extensions.simulation.runner import ModelRunner
from hub.extensions.simulation.states import with_states
from hub_protocol import HubError, errors
from hub_protocol.frames import Signal
from hub_protocol.operations import invalid_input
from hub_protocol.values import JsonObject

operations = Namespace("simulation")

PROGRESS = "SimulationProgress"
RUN_ERRORS = [errors.NodeNotFound, *MODEL_ERRORS, errors.IdempotencyConflict]


class RunInput(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    workspace: Slug
    model: Model
    stop_time: float | None = Field(
        default=None, description="In seconds. The default is the node's"
    )
    parameters: dict[str, Any] | None = Field(
        default=None,
        description='By name: a number in the model\'s unit, or a text such as "1,5 bar"',
    )
    start_time: float | None = None
    interval: float | None = Field(default=None, gt=0, description="Seconds between samples")
    outputs: Annotated[list[str], Field(min_length=1, max_length=1000)] | None = Field(
        default=None, description="The variables to record. The default is the model's outputs"
    )
    kind: Kind | None = Field(
        default=None, description="The default is co-simulation, if the model offers it"
    )
    tolerance: float | None = Field(
        default=None, gt=0, lt=1, description="The solver's relative tolerance"
    )
    blob: Hash | None = Field(default=None, description="Refuse a model file with another hash")
    title: str | None = Field(
        default=None, max_length=500, description="The default is the model's, with a number"
    )


class RunResult(Struct, kw_only=True):
    """`result` is the hash of a CSV with a `time` column, and `final` has its last row."""

    result: str
    node: str
    samples: int
    final: dict[str, float | None]
    inputs: list[Input]
    warnings: list[str]
    stale: bool
    version: int


@operations.mutation(access=EXECUTE, errors=RUN_ERRORS)
async def run(
    context: Context,
    workspaces: Workspaces,
    blobs: Blobs,
    reader: ModelReader,
    runner: ModelRunner,
    input: RunInput,
) -> RunResult:
    """Run a model with the values that the canvas gives it, and add a node with the result."""
    actor = context.identity.id
    async with workspaces.use(input.workspace) as loaded:
        prepared = await reader.prepare(loaded, actor, input.model, input.parameters or {})
        experiment = experiment_of(prepared, input)
        check_inputs(prepared.inputs)
        inputs = await with_states(context, input.workspace, prepared.inputs, prepared.raw_inputs)
        with progress(loaded, context, input.model, experiment) as on_step:
            series, blob = await run_and_store(
                runner, blobs, loaded, actor, prepared.blob, experiment, partial(on_step, 0)
            )
            data = result_data(prepared, inputs, experiment, series, blob)
            # A key that was used before there were titles must still match.
            unnamed = {"blob"} if input.title else {"blob", "title"}
            written = await workspaces.transact(
                context,
                loaded,
                lambda transaction: add_result(transaction, prepared.node, data, input.title),
                content=("simulation.run", input.model_dump(exclude=unnamed)),
            )
    added = written.events[0].payload
    known = {"result": added["data"]["blob"], "node": added["id"], "version": written.version}
    return msgspec.convert(added["data"] | known, RunResult)


async def run_and_store(
    runner: ModelRunner,
    blobs: Blobs,
    loaded: LoadedWorkspace,
    actor: str,
    fmu: str,
    experiment: Experiment,
    on_step: Callable[[float], None],
) -> tuple[Series, str]:
    """Gives the series, and the hash of its CSV."""
    requester = Requester(loaded.slug, actor)
    async with runner.run(requester, blobs.as_file(fmu), experiment, on_step) as (series, csv):
        size = await aiofiles.os.path.getsize(csv)
        return series, (await blobs.add(loaded.key, blocks_of(csv, 0, size), "text/csv")).hash


def start_values(inputs: list[Input]) -> JsonObject:
    return {each.name: each.value for each in inputs if each.origin != "series"}


def experiment_of(prepared: PreparedModel, input: RunInput) -> Experiment:
    if input.blob is not None and input.blob.lower() != prepared.blob:
        raise errors.AccessDenied("The model's file has changed since it was checked.")
    model = prepared.description
    start = model.start_time if input.start_time is None else input.start_time
    stop = (
        prepared.node.data.get("stop_time", model.stop_time)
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
        values=start_values(prepared.inputs),
        series=prepared.series,
        outputs=input.outputs,
    )


@contextmanager
def progress(
    loaded: LoadedWorkspace, context: Context, model: str, experiment: Experiment, runs: int = 1
) -> Iterator[Callable[[int, float], None]]:
    """Gives what to call with the number of finished runs, and the present one's time."""
    about = {"model": model, "request_id": context.request_id, "actor": context.identity.id}

    def report(status: str, **fields: Any) -> None:
        payload = about | {"status": status} | fields
        loaded.signal(Signal(name=PROGRESS, payload=payload, key=context.request_id))

    def on_step(finished: int, time: float) -> None:
        done = (time - experiment.start_time) / (experiment.stop_time - experiment.start_time)
        report("running", time=time, fraction=round((finished + min(done, 1)) / runs, 4))

    report("waiting")
    try:
        yield on_step
    except HubError as error:
        report("failed", error=error.message)
        raise
    except BaseException:
        report("aborted")
        raise
    report("completed")

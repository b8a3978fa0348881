"""Runs a model once for each of a parameter's values, and makes one result of the runs."""

from functools import partial
from typing import Annotated, Any, NamedTuple

import msgspec
from msgspec import Struct
from msgspec.structs import replace
from pydantic import Field

from hub.api import EXECUTE, Blobs, Context, Namespace, Workspaces
from hub.api.jobs import Requester
from hub.extensions.simulation.feeds import with_choices, with_outdated
from hub.extensions.simulation.inputs import Input, check_inputs
from hub.extensions.simulation.messages import Series
from hub.extensions.simulation.model_reader import ModelReader, PreparedModel
from hub.extensions.simulation.raw_inputs import RawInput
from hub.extensions.simulation.results import add_result, result_data
from hub.extensions.simulation.rows import find_column, value_columns
from hub.extensions.simulation.runner import ModelRunner
from hub.extensions.simulation.running import (
    RUN_ERRORS,
    RunInput,
    experiment_of,
    progress,
    run_and_store,
    start_values,
)
from hub.extensions.simulation.states import with_states
from hub_protocol import Workspace, errors
from hub_protocol.anchors import tables_in
from hub_protocol.errors import excerpt
from hub_protocol.operations import invalid_input
from hub_protocol.tables import text_of
from hub_protocol.values import JsonObject

operations = Namespace("simulation")

MAX_RUNS = 24

_MAX_CURVES = 48
_MAX_LABEL = 80
_MAX_FINAL_VALUES = 100
_MAX_WARNINGS = 20


class SweepInput(RunInput):
    name: str = Field(max_length=1000, description="The parameter or input to vary")
    values: Annotated[list[Any], Field(min_length=1, max_length=MAX_RUNS)] | None = Field(
        default=None, description="Its values. Without them, the row that feeds it gives them"
    )
    columns: Annotated[list[int | str], Field(min_length=1, max_length=MAX_RUNS)] | None = Field(
        default=None,
        description="By id, position or heading. The default is each one that has a value",
    )
    also: list[str] = Field(
        default=[],
        max_length=20,
        description="Others that the same table feeds, to take from each run's column too",
    )
    accept: bool = Field(
        default=False, description='Accept each swept cell that can be, such as "Max 70°C"'
    )


class SweepRun(Struct, kw_only=True):
    """`value` is the swept one, in the model's unit. `result` is the hash of this run's CSV."""

    label: str
    value: Any
    result: str
    samples: int
    final: dict[str, float | None]


class SweepResult(Struct, kw_only=True):
    """`inputs` has each swept input once for each `run`."""

    node: str
    runs: list[SweepRun]
    inputs: list[Input]
    warnings: list[str]
    stale: bool
    version: int


class _Case(NamedTuple):
    """One run's title, and the inputs that are its own. The first of them is the swept one."""

    label: str
    raw_inputs: list[RawInput]


@operations.mutation(access=EXECUTE, errors=RUN_ERRORS)
async def sweep(
    context: Context,
    workspaces: Workspaces,
    blobs: Blobs,
    reader: ModelReader,
    runner: ModelRunner,
    input: SweepInput,
) -> SweepResult:
    """Run a model for each of a list of values or of a table's columns, and overlay the runs."""
    actor = context.identity.id
    async with workspaces.use(input.workspace) as loaded:
        prepared, cases = await reader.prepare_with(
            loaded, actor, input.model, input.parameters or {}, partial(_cases, input)
        )
        common = experiment_of(prepared, input)
        swept = {each.name for each in cases[0].raw_inputs}
        shared = [each for each in prepared.inputs if each.name not in swept]
        check_inputs(shared)
        own = [
            await _own_inputs(reader, Requester(loaded.slug, actor), prepared, case, input.accept)
            for case in cases
        ]
        listed = [replace(it, run=number) for number, each in enumerate(own, 1) for it in each]
        inputs = await with_states(context, loaded.slug, [*listed, *shared], prepared.raw_inputs)
        series = {name: it for name, it in prepared.series.items() if name not in swept}
        runs: list[tuple[Series, str]] = []
        with progress(loaded, context, input.model, common, len(cases)) as on_step:
            for case, each in zip(cases, own, strict=True):
                experiment = replace(common, values=start_values(shared + each), series=series)
                step = partial(on_step, len(runs))
                try:
                    runs.append(
                        await run_and_store(
                            runner, blobs, loaded, actor, prepared.blob, experiment, step
                        )
                    )
                except errors.SimulationFailed as error:
                    message = f"With {excerpt(case.label)}: {error.message}"
                    raise errors.SimulationFailed(message, error.details) from None
            data = result_data(prepared, inputs, common, _overlaid(cases, runs), runs[0][1])
            data |= _sweep_data(input, cases, own, runs)
            written = await workspaces.transact(
                context,
                loaded,
                lambda transaction: add_result(transaction, prepared.node, data, input.title),
                content=("simulation.sweep", input.model_dump(exclude={"blob"})),
            )
    added = written.events[0].payload
    return msgspec.convert(
        added["data"] | {"node": added["id"], "version": written.version}, SweepResult
    )


def _cases(input: SweepInput, state: Workspace, raw_inputs: dict[str, RawInput]) -> list[_Case]:
    names = [*dict.fromkeys((input.name, *input.also))]
    if both := next((it for it in names if it in (input.parameters or {})), None):
        raise invalid_input([(["parameters"], f"{excerpt(both)} is swept, so leave it out")])
    if input.values is not None:
        if input.columns or input.also:
            raise invalid_input([(["values"], "they cannot be given with `columns` or `also`")])
        return [
            _Case(text_of(it)[:_MAX_LABEL], [RawInput(name=input.name, origin="call", given=it)])
            for it in input.values
        ]
    tables, first = tables_in(state.nodes.get), raw_inputs.get(input.name)
    table = tables(first.node or "") if first and first.origin == "row" else None
    if first is None or table is None or (at := table.index_of(first.row)) is None:
        raise invalid_input([(["values"], f"give them, or feed {excerpt(input.name)} from a row")])
    for name in names:
        if (fed := raw_inputs.get(name)) is None or (fed.origin, fed.node) != ("row", first.node):
            raise invalid_input([(["also"], f"no row of the same table feeds {excerpt(name)}")])
    headings = {each.id: each.heading for each in table.columns}
    ids = [find_column(table, it, "columns") for it in input.columns or value_columns(table, at)]
    if not 0 < len(ids) <= MAX_RUNS:
        problem = f"the row has {len(ids)} values, so name 1 to {MAX_RUNS} columns"
        raise invalid_input([(["columns"], problem)])
    return [
        _Case(
            " ".join((headings[id] or table.cell(at, id).text)[:_MAX_LABEL].split()),
            with_outdated(
                state, (with_choices(state, raw_inputs[it], {"col": id}, tables) for it in names)
            ),
        )
        for id in dict.fromkeys(ids)
    ]


async def _own_inputs(
    reader: ModelReader, requester: Requester, prepared: PreparedModel, case: _Case, accepts: bool
) -> list[Input]:
    """A structural parameter's value may not fit the other arrays, so those are read again."""
    own, variables = {each.name: each for each in case.raw_inputs}, prepared.description.settable()
    sizing = [
        raw
        for name, raw in prepared.raw_inputs.items()
        if name not in own and (it := variables.get(name)) and (it.is_structural or it.shape)
    ]
    inputs = await reader.convert(requester, prepared, [*own.values(), *sizing], accepts)
    check_inputs(inputs, f"With {excerpt(case.label)}: ")
    return inputs[: len(own)]


def _overlaid(cases: list[_Case], runs: list[tuple[Series, str]]) -> Series:
    """The first run's, with the curves and the warnings of all."""
    shown = _MAX_CURVES // len(runs)
    labelled = [(case.label, series) for case, (series, _) in zip(cases, runs, strict=True)]
    warnings = [f"with {label}, {it}" for label, series in labelled for it in series.warnings]
    plot = [
        replace(curve, run=number)
        for number, (series, _) in enumerate(runs, 1)
        for curve in series.plot[:shown]
    ]
    return replace(runs[0][0], plot=plot, warnings=warnings[:_MAX_WARNINGS])


def _sweep_data(
    input: SweepInput, cases: list[_Case], own: list[list[Input]], runs: list[tuple[Series, str]]
) -> JsonObject:
    """`sweep` has what it takes to run it again."""
    settings = input.model_dump(include={"name", "values", "also", "accept"}, exclude_defaults=True)
    if input.columns is not None:
        settings["columns"] = [case.raw_inputs[0].col for case in cases]
    listed = [
        SweepRun(
            label=case.label,
            value=inputs[0].value,
            result=blob,
            samples=series.samples,
            final=dict([*series.final.items()][:_MAX_FINAL_VALUES]),
        )
        for case, inputs, (series, blob) in zip(cases, own, runs, strict=True)
    ]
    return {"sweep": settings, "runs": msgspec.to_builtins(listed)}

"""`hub simulation` and `hub trace`."""

import re
from pathlib import Path
from typing import Annotated, Literal

import typer

from hub.api.cli import Remote, Workspace, named_in, output, pairs_in, remote, write_file
from hub.extensions.simulation.feeds import RESULT_TYPE
from hub.extensions.simulation.messages import Kind
from hub_protocol import errors
from hub_protocol.tables import NODE_TYPE as TABLE_TYPE
from hub_protocol.tables import Table
from hub_protocol.values import JsonObject

commands = typer.Typer()
simulation = typer.Typer(no_args_is_help=True, help="Upload and run FMI models.")
commands.add_typer(simulation, name="simulation")

# On a command line, the point in 1.250 is a decimal point.
_DECIMAL = re.compile(r"-?[0-9]{1,3}\.[0-9]{3}")

Model = Annotated[str, typer.Argument(help="Its name, or its node's id.")]
Name = Annotated[str, typer.Argument(help="A parameter or an input.")]
Parameters = Annotated[
    list[str] | None, typer.Option("--parameter", "-p", help='NAME=VALUE, as in "p=1,5 bar".')
]
StopTime = Annotated[float | None, typer.Option(help="In seconds.")]
Interval = Annotated[float | None, typer.Option(help="Seconds between samples.")]
File = Annotated[Path | None, typer.Option("--output", "-o", help="A file for the CSV.")]

_STATES = {"verified": "verified", "unchecked": "not checked", "differs": "differs"}
_INPUT_COLUMNS: output.Columns = {
    "name": "name",
    "column": lambda each: each.get("heading"),
    "given": lambda each: f"{it['points']} points" if (it := each.get("time")) else each["given"],
    "read in": lambda each: each.get("given_unit"),
    "value": lambda each: None if "time" in each else each.get("value"),
    "unit": lambda each: each.get("unit"),
    "check": lambda each: each.get("problem") or _STATES.get(each.get("state")),
    "note": lambda each: "--accept takes its number" if "offer" in each else each.get("warning"),
}


@simulation.command("list")
@remote
def list_models(hub: Remote, workspace: Workspace) -> None:
    """List the models on a canvas."""
    columns: output.Columns = {
        "name": "name",
        "id": "model",
        "results": lambda each: len(each["results"]),
        "stale": lambda each: sum(result["stale"] for result in each["results"]),
    }
    hub.list(hub.call("simulation.list", workspace=workspace)["models"], columns)


@simulation.command()
@remote
def upload(hub: Remote, workspace: Workspace, file: Path) -> None:
    """Put an .fmu file on a canvas, which is made if it is missing."""
    with hub.joined(workspace, create=True) as canvas:
        made = canvas.simulation.upload(file)
    hub.say(made, f"Uploaded {made['name']} into {workspace} as {made['model']}.")
    if made["problem"]:
        output.remark(f"warning: {made['problem']}")


@simulation.command()
@remote
def show(hub: Remote, workspace: Workspace, model: Model) -> None:
    """List a model's parameters, inputs and outputs."""
    found = hub.call("simulation.get", workspace=workspace, model=_find(hub, workspace, model))
    variables = [
        {"kind": kind, "unit": None, "default": None, "description": None} | each
        for kind in ("parameter", "input", "output")
        for each in found[f"{kind}s"]
    ]
    hub.list(variables, {it: it for it in ("name", "kind", "unit", "default", "description")})


@simulation.command()
@remote
def check(hub: Remote, workspace: Workspace, model: Model) -> None:
    """List the values that the canvas gives a model, and how each is read."""
    found = hub.call("simulation.check", workspace=workspace, model=_find(hub, workspace, model))
    hub.list(found["inputs"], _INPUT_COLUMNS)


@simulation.command()
@remote
def feed(
    hub: Remote,
    workspace: Workspace,
    model: Model,
    name: Name,
    table: Annotated[str, typer.Argument(help="Its label, or its node's id.")],
    row: Annotated[str | None, typer.Option(help="The row's name, or its id.")] = None,
    series: Annotated[bool, typer.Option("--series", help="Follow a column over time.")] = False,
) -> None:
    """Feed a parameter or an input from a table, in place of any feed that it has."""
    if series == (row is not None):
        raise errors.ValidationError("Give either --row or --series.")
    id = _find(hub, workspace, model)
    with hub.joined(workspace) as canvas:
        tables = [it for it in canvas.nodes.values() if it.node_type == TABLE_TYPE]
        source = _only([it.id for it in tables if table in (it.id, it.label)], "table", table)
        handles = (name, f"parameter:{name}", f"input:{name}")
        earlier = [
            it.id
            for it in canvas.edges.values()
            for node, handle in ((it.source, it.source_handle), (it.target, it.target_handle))
            if node == id and handle in handles
        ]
        if row is None:
            canvas.simulation.feed_series(id, name, source)
        else:
            read = Table(canvas.nodes[source].data)
            rows = [it for it in read.row_ids if row in (it, read.cell(it, "key").text)]
            canvas.simulation.feed(id, name, source, read.index_of(_only(rows, "row", row)) or 0)
        for edge in earlier:
            canvas.call("canvas.remove_edge", {"id": edge})
        inputs = [each for each in canvas.simulation.check(id) if each["name"] == name]
    hub.list(inputs, _INPUT_COLUMNS)


@simulation.command()
@remote
def choose(
    hub: Remote,
    workspace: Workspace,
    model: Model,
    name: Name,
    column: Annotated[str | None, typer.Option(help="Its heading, or its id.")] = None,
    unit: Annotated[str | None, typer.Option(help="The unit that the cell is in.")] = None,
    model_unit: Annotated[str | None, typer.Option(help="If the model declares none.")] = None,
    decimal_mark: str | None = None,
    accept: Annotated[bool | None, typer.Option(help='Take the number of "Max 70°C".')] = None,
    time_column: str | None = None,
    time_unit: str | None = None,
    interpolation: Literal["linear", "hold"] | None = None,
) -> None:
    """Change how a feed is read. An empty text takes a choice back."""
    found = hub.call(
        "simulation.choose",
        workspace=workspace,
        model=_find(hub, workspace, model),
        name=name,
        col=column,
        unit=unit,
        model_unit=model_unit,
        decimal_mark=decimal_mark,
        accept=accept,
        time_col=time_column,
        time_unit=time_unit,
        interpolation=interpolation,
    )
    hub.list(found["inputs"], _INPUT_COLUMNS)


@simulation.command()
@remote
def run(
    hub: Remote,
    workspace: Workspace,
    model: Model,
    parameter: Parameters = None,
    stop_time: StopTime = None,
    interval: Interval = None,
    kind: Kind | None = None,
    to: File = None,
    units: Annotated[bool, typer.Option("--units", help="Put units in its headings.")] = False,
    title: str | None = None,
) -> None:
    """Run a model with the values that the canvas gives it."""
    outcome = hub.call(
        "simulation.run",
        workspace=workspace,
        model=_find(hub, workspace, model),
        kind=kind,
        parameters={name: _value(text) for name, text in pairs_in(parameter).items()},
        stop_time=stop_time,
        interval=interval,
        title=title,
    )
    _warn(outcome)
    if to is not None:
        blob = _exported(hub, workspace, outcome["node"]) if units else outcome["result"]
        write_file(to, hub.connection.download(blob))
    hub.say(outcome, f"The result is {outcome['node']}. It ends with {_ends(outcome)}.")


@simulation.command()
@remote
def sweep(
    hub: Remote,
    workspace: Workspace,
    model: Model,
    name: Name,
    value: Annotated[list[str] | None, typer.Option(help="One for each run.")] = None,
    column: Annotated[list[str] | None, typer.Option(help="The default is all.")] = None,
    also: Annotated[
        list[str] | None, typer.Option(help="A feed that takes each column too.")
    ] = None,
    accept: Annotated[bool, typer.Option("--accept", help="Accept limits as values.")] = False,
    parameter: Parameters = None,
    stop_time: StopTime = None,
    interval: Interval = None,
    kind: Kind | None = None,
    to: File = None,
    title: str | None = None,
) -> None:
    """Run a model for each of some values, or for each column of the row that feeds a parameter."""
    outcome = hub.call(
        "simulation.sweep",
        workspace=workspace,
        model=_find(hub, workspace, model),
        name=name,
        values=[*map(_value, value)] if value else None,
        columns=column or None,
        also=also or [],
        accept=accept,
        kind=kind,
        parameters={key: _value(text) for key, text in pairs_in(parameter).items()},
        stop_time=stop_time,
        interval=interval,
        title=title,
    )
    _warn(outcome)
    if to is not None:
        write_file(to, hub.connection.download(_exported(hub, workspace, outcome["node"])))
    lines = (f"{each['label']}: {_ends(each)}" for each in outcome["runs"])
    hub.say(outcome, "\n".join((f"The result is {outcome['node']}. Its runs end with:", *lines)))


@simulation.command()
@remote
def export(
    hub: Remote,
    workspace: Workspace,
    result: Annotated[str, typer.Argument(help="Its title, or its node's id.")],
    to: Path,
) -> None:
    """Save a result as a CSV file, with units in its headings."""
    with hub.joined(workspace) as canvas:
        results = [it for it in canvas.nodes.values() if it.node_type == RESULT_TYPE]
        node = _only([it.id for it in results if result in (it.id, it.label)], "result", result)
        write_file(to, canvas.simulation.export(node))
    hub.say({"node": node, "file": str(to)}, f"Saved {to}.")


@commands.command()
@remote
def trace(
    hub: Remote,
    workspace: Workspace,
    result: Annotated[
        str, typer.Argument(help="A simulation's result, a workflow's run, or a node.")
    ],
) -> None:
    """List the places in PDFs that a result came from."""
    found = hub.call("documents.trace", workspace=workspace, result=result)
    if hub.as_json:
        output.print_json(found)
        return
    columns: output.Columns = {
        "input": "name",
        "text": lambda each: each["text"][:60],
        "document": "document",
        "page": lambda each: each["source_ref"].get("page"),
        "state": lambda each: each.get("state", "unchecked").replace("unchecked", "not checked"),
        "check": "message",
    }
    hub.list(found["sources"], columns)
    if found["stale"]:
        output.remark("It is stale: an input has changed since.")


def _find(hub: Remote, workspace: str, wanted: str) -> str:
    listed = hub.call("simulation.list", workspace=workspace)["models"]
    return named_in(listed, "model", wanted, errors.NodeNotFound, "simulation")


def _only(found: list[str], kind: str, wanted: str) -> str:
    if len(found) > 1:
        problem = f"Several {kind}s are named {errors.excerpt(wanted)}. Give one of their ids"
        raise errors.ValidationError(f"{problem}: {', '.join(found[:10])}.")
    if not found:
        raise errors.NodeNotFound(f"There is no {kind} {errors.excerpt(wanted)}.")
    return found[0]


def _value(text: str) -> float | str:
    return float(text) if _DECIMAL.fullmatch(text) else text


def _exported(hub: Remote, workspace: str, node: str) -> str:
    return str(hub.call("simulation.export", workspace=workspace, node=node)["blob"])


def _ends(run: JsonObject) -> str:
    return ", ".join(f"{name} = {value}" for name, value in [*run["final"].items()][:9])


def _warn(outcome: JsonObject) -> None:
    for warning in outcome["warnings"]:
        output.remark(f"warning: {warning}")
    for each in outcome["inputs"]:
        if each.get("source_ref") and each.get("state", "verified") != "verified":
            output.remark(f"warning: {each['name']} is not verified. {each['state_message']}")

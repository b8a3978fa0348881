"""`hub simulation` and `hub trace`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from hub.api.cli import Remote, Workspace, named_in, output, pairs_in, remote, write_file
from hub.extensions.simulation.messages import Kind
from hub_protocol import errors

commands = typer.Typer()
simulation = typer.Typer(no_args_is_help=True, help="Upload and run FMI models.")
commands.add_typer(simulation, name="simulation")

# On a command line, the point in 1.250 is a decimal point.
_DECIMAL = re.compile(r"-?[0-9]{1,3}\.[0-9]{3}")

Model = Annotated[str, typer.Argument(help="Its name, or its node's id.")]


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
def run(
    hub: Remote,
    workspace: Workspace,
    model: Model,
    parameter: Annotated[
        list[str] | None, typer.Option("--parameter", "-p", help='NAME=VALUE, as in "p=1,5 bar".')
    ] = None,
    stop_time: Annotated[float | None, typer.Option(help="In seconds.")] = None,
    interval: Annotated[float | None, typer.Option(help="Seconds between samples.")] = None,
    kind: Kind | None = None,
    to: Annotated[Path | None, typer.Option("--output", "-o", help="A file for the CSV.")] = None,
) -> None:
    """Run a model with the values that the canvas gives it."""
    id = _find(hub, workspace, model)
    given = {k: float(v) if _DECIMAL.fullmatch(v) else v for k, v in pairs_in(parameter).items()}
    outcome = hub.call(
        "simulation.run",
        workspace=workspace,
        model=id,
        kind=kind,
        parameters=given,
        stop_time=stop_time,
        interval=interval,
    )
    for warning in outcome["warnings"]:
        output.remark(f"warning: {warning}")
    if to is not None:
        write_file(to, hub.connection.download(outcome["result"]))
    ends = ", ".join(f"{name} = {value}" for name, value in [*outcome["final"].items()][:9])
    hub.say(outcome, f"The result is {outcome['node']}. It ends with {ends}.")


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
        "check": lambda each: "edited since" if each["edited"] else each["message"],
    }
    hub.list(found["sources"], columns)
    if found["stale"]:
        output.remark("It is stale: an input has changed since.")


def _find(hub: Remote, workspace: str, wanted: str) -> str:
    listed = hub.call("simulation.list", workspace=workspace)["models"]
    return named_in(listed, "model", wanted, errors.NodeNotFound, "simulation")

"""`hub notebooks`, `hub kernel` and `hub recover`."""

import asyncio
import os
import sys
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from hub.api.cli import Remote, Workspace, named_in, output, remote, stop_on_signals, write_file
from hub.api.workers import environment
from hub_protocol import errors
from hub_protocol.kernels import Ticket

commands = typer.Typer()
notebooks = typer.Typer(no_args_is_help=True, help="Import, run and export notebooks.")
commands.add_typer(notebooks, name="notebooks")

Notebook = Annotated[str, typer.Argument(help="Its name, or its node's id.")]
Target = Annotated[
    Path | None, typer.Option("--output", "-o", help="An .ipynb file.", show_default="stdout")
]


@notebooks.command("list")
@remote
def list_notebooks(hub: Remote, workspace: Workspace) -> None:
    """List the notebooks on a canvas."""
    columns: output.Columns = {
        "name": "name",
        "id": "notebook",
        "kernel": lambda each: each["kernel"]["status"],
        "file": lambda each: each["problem"] or each["path"],
    }
    hub.list(hub.call("notebooks.list", workspace=workspace)["notebooks"], columns)


@notebooks.command("import")
@remote
def import_file(hub: Remote, workspace: Workspace, file: Path) -> None:
    """Put an .ipynb file on a canvas, which is made if it is missing."""
    with hub.joined(workspace, create=True) as canvas:
        made = canvas.notebooks.import_file(file)
    hub.say(made, f"Imported {made['path']} into {workspace} as {made['notebook']}.")


@notebooks.command()
@remote
def export(hub: Remote, workspace: Workspace, notebook: Notebook, to: Target = None) -> None:
    """Write a notebook, with its outputs, as an .ipynb file."""
    _export(hub, workspace, _find(hub, workspace, notebook), None, to)


@notebooks.command()
@remote
def run(hub: Remote, workspace: Workspace, notebook: Notebook) -> None:
    """Run all of a notebook's cells. It exits with 1 if one fails."""
    id = _find(hub, workspace, notebook)
    executions = hub.call("notebooks.execute_all", workspace=workspace, notebook=id)["executions"]
    hub.list(
        executions, {"cell": "cell", "status": "status", "seconds": "elapsed", "error": "error"}
    )
    if any(each["status"] != "ok" for each in executions):
        raise typer.Exit(1)


@commands.command()
@remote
def kernel(
    hub: Remote,
    workspace: Workspace,
    notebook: Notebook,
    name: Annotated[
        str | None,
        typer.Option(help="A kernelspec on this machine.", show_default="the notebook's"),
    ] = None,
) -> None:
    """Run a notebook's kernel on this machine, for everyone who may execute in its workspace."""
    from hub.extensions.notebooks.requirements import require_jupyter

    require_jupyter("Running a kernel")
    from hub.extensions.notebooks.runtime.agent import run_agent

    (url, token), id = hub.address(), _find(hub, workspace, notebook)
    passed = environment([*map(str.strip, os.environ.get("HUB_KERNEL_VARIABLES", "").split(","))])
    for other in os.environ.keys() - passed.keys():
        del os.environ[other]  # The kernel would inherit it.
    stop_on_signals()
    ticket = msgspec.convert(hub.call("notebooks.attach", workspace=workspace, notebook=id), Ticket)
    if name is not None:
        ticket = msgspec.structs.replace(ticket, name=name, language="")
    output.remark(f"The kernel of {notebook} runs here. Ctrl+C stops it.")
    try:
        status, message = asyncio.run(run_agent(url, ticket, lambda pid: None, token))
    except KeyboardInterrupt:
        return
    if status == "dead":
        raise errors.KernelUnavailable(message)
    output.remark(message)


@commands.command()
@remote
def recover(
    hub: Remote,
    workspace: Workspace,
    notebook: Annotated[
        str | None, typer.Argument(help="Its name or id, even if it was deleted.")
    ] = None,
    version: Annotated[int | None, typer.Option(min=0, help="The state to export.")] = None,
    to: Target = None,
    limit: int = 50,
) -> None:
    """List a workspace's notebooks, or one's earlier states. With --version or -o, export one."""
    if notebook is None:
        known = hub.call("notebooks.list_ever", workspace=workspace)["notebooks"]
        status = {"status": lambda each: "present" if each["present"] else "deleted"}
        hub.list(known, {"name": "name", "id": "notebook", **status})
        return
    id = _find(hub, workspace, notebook, "notebooks.list_ever")
    if version is None:
        listed = hub.call("notebooks.list_states", workspace=workspace, notebook=id, limit=limit)
        states = listed["states"]
        if to is None:
            when = {"time": lambda each: output.moment(each["ts"])}
            hub.list(states, {"version": "version", **when, "by": "actor", "cells": "cells"})
            return
        version = states[0]["version"]
    _export(hub, workspace, id, version, to)


def _find(hub: Remote, workspace: str, wanted: str, listing: str = "notebooks.list") -> str:
    listed = hub.call(listing, workspace=workspace)["notebooks"]
    return named_in(listed, "notebook", wanted.removesuffix(".ipynb"), errors.NodeNotFound)


def _export(hub: Remote, workspace: str, id: str, version: int | None, to: Path | None) -> None:
    exported = hub.call("notebooks.export", workspace=workspace, notebook=id, version=version)
    content = hub.connection.download(exported["blob"])
    if to is None:
        sys.stdout.buffer.write(content)
        return
    write_file(to, content)
    hub.say(exported, f"Wrote {to}.")

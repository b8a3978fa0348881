"""`hub run` and `hub workflows`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from hub.api.cli import (
    Remote,
    Workspace,
    json_argument,
    named_in,
    output,
    pairs_in,
    read_text,
    remote,
)
from hub_protocol import errors
from hub_protocol.values import JsonObject, sendable

commands = typer.Typer()
workflows = typer.Typer(no_args_is_help=True, help="Import, check and export workflows.")
commands.add_typer(workflows, name="workflows")

Workflow = Annotated[str, typer.Argument(help="Its name, or its node's id.")]

# A run has paused, and there is no terminal to ask at.
PAUSED = 3


@commands.command()
@remote
def run(
    hub: Remote,
    workspace: Workspace,
    workflow: Workflow,
    query: Annotated[str | None, typer.Argument(help="The workflow reads it as sys.query.")] = None,
    input: Annotated[
        list[str] | None,
        typer.Option("--input", "-i", help="KEY=VALUE, for Begin or for the paused run."),
    ] = None,
    inputs_json: Annotated[str | None, typer.Option(help="The inputs as JSON, @file or -.")] = None,
    conversation: Annotated[str, typer.Option(help="Use a separate conversation.")] = "",
    answer: Annotated[
        str | None, typer.Option(help="The paused run that the inputs are for.")
    ] = None,
    restart: Annotated[
        bool, typer.Option("--restart", help="Start anew even if a run is paused.")
    ] = False,
    grant: Annotated[
        str | None,
        typer.Option(help="Grant what `hub workflows validate` lists, with the code it prints."),
    ] = None,
    timeout: Annotated[float | None, typer.Option(min=0, help="In seconds.")] = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Print each step as it ends.")
    ] = False,
) -> None:
    """Run a workflow and print its messages. In a terminal, it prompts you for any input."""
    about = {"workspace": workspace, "workflow": _find(hub, workspace, workflow)}
    request: JsonObject = {"query": query, "inputs": _inputs(input, inputs_json), "run": answer}
    request |= {"conversation": conversation, "restart": restart}
    if grant is not None:
        # The hub refuses it if the steps, and so what they ask for, have changed since the code.
        asked = hub.call("workflows.validate", **about)["rights"]["grant"]
        request["grant"] = (asked or {}) | {"reviewed": grant}
    printer = _Printer(verbose)
    fields: JsonObject = {}
    while True:
        last: JsonObject = {}
        try:
            for last in hub.connection.subscribe("workflows.run", about | request, timeout=timeout):
                if hub.as_json:
                    output.print_json(last)
                else:
                    printer.take(last["event"], last["data"])
        except errors.ValidationError as refusal:
            if last or not fields:
                raise
            output.remark(refusal.message)
            request["inputs"] = _asked(fields)
            continue
        if last["event"] != "user_inputs":
            return
        fields = last["data"]["inputs"]
        if hub.as_json or not sys.stdin.isatty():
            if not hub.as_json:
                flags = " ".join(f"-i {shlex.quote(key)}=…" for key in fields)
                output.remark(f"Paused. Run it again with: --answer {last['task_id']} {flags}")
            raise typer.Exit(PAUSED)
        request = {"run": last["task_id"], "inputs": _asked(fields)}


@workflows.command("list")
@remote
def list_workflows(hub: Remote, workspace: Workspace) -> None:
    """List the workflows on a canvas."""
    found = hub.call("workflows.list", workspace=workspace)["workflows"]
    hub.list(found, {"name": "name", "id": "workflow"})


@workflows.command("import")
@remote
def import_file(
    hub: Remote,
    workspace: Workspace,
    file: Annotated[Path, typer.Argument(help="A RAGFlow file; - is standard input.")],
    name: Annotated[str | None, typer.Option(show_default="its title, or the file's")] = None,
) -> None:
    """Put a workflow on a canvas, and create the workspace if it is missing."""
    stem = None if file == Path("-") else sendable(file.stem)
    fields = {"dsl": read_text(file), "name": name, "file_name": stem}
    imported = hub.call("workflows.import", workspace=workspace, **fields)
    hub.say(imported, f"Imported {imported['name']} into {workspace} as {imported['workflow']}.")
    for problem in () if hub.as_json else imported["problems"]:
        output.print_text(f"{problem['severity']}: {problem['message']}")


@workflows.command()
@remote
def export(
    hub: Remote,
    workspace: Workspace,
    workflow: Workflow,
    template: Annotated[bool, typer.Option("--template", help="With its title.")] = False,
) -> None:
    """Print a workflow as a RAGFlow file."""
    id = _find(hub, workspace, workflow)
    hub.show(
        hub.call("workflows.export", workspace=workspace, workflow=id, template=template)["dsl"]
    )


@workflows.command()
@remote
def validate(hub: Remote, workspace: Workspace, workflow: Workflow) -> None:
    """List a workflow's problems and the rights it asks for. Exits with 1 if it cannot run."""
    id = _find(hub, workspace, workflow)
    result = hub.call("workflows.validate", workspace=workspace, workflow=id)
    if result["problems"] or hub.as_json:
        hub.list(result["problems"], {"severity": "severity", "problem": "message"})
    else:
        output.print_text("Nothing is wrong.")
    if not hub.as_json:
        _print_requests(result["rights"], shlex.join(["hub", "run", workspace, workflow]))
    if not result["valid"]:
        raise typer.Exit(1)


@workflows.command()
@remote
def runs(hub: Remote, workspace: Workspace, limit: int = 20) -> None:
    """List the latest runs."""
    listed = hub.call("workflows.list", workspace=workspace)["workflows"]
    names = {each["workflow"]: each["name"] for each in listed}
    columns: output.Columns = {
        "run": "run",
        "workflow": lambda each: names.get(each["workflow"]) or each["workflow"],
        "started": lambda each: output.moment(each["started_at"]),
        "by": "actor",
        "status": "status",
        "error": lambda each: (each["error"] or {}).get("message"),
    }
    hub.list(hub.call("workflows.list_runs", workspace=workspace, limit=limit)["runs"], columns)


@workflows.command()
@remote
def cancel(hub: Remote, workspace: Workspace, run: str) -> None:
    """Stop a run."""
    stopped = hub.call("workflows.cancel", workspace=workspace, run=run)
    hub.say(stopped, f"The run is {stopped['status']}.")


def _print_requests(rights: JsonObject, command: str) -> None:
    if not rights["requests"]:
        return
    authors = ", ".join(rights["other_authors"])
    lines = [f"Also edited by: {authors}"] if authors else []
    for each in rights["requests"]:
        lacking = "" if each["can_grant"] else ", which you do not have"
        lines.append(
            f"{each['step']} calls {each['operation']}, and needs {each['needs']}{lacking}"
        )
    if rights["grant"]:
        lines.append(f"To grant this for one run: {command} --grant {rights['grant']['reviewed']}")
    for line in lines:
        output.print_text(line)


def _find(hub: Remote, workspace: str, wanted: str) -> str:
    listed = hub.call("workflows.list", workspace=workspace)["workflows"]
    return named_in(listed, "workflow", wanted, errors.WorkflowNotFound)


def _inputs(pairs: list[str] | None, as_json: str | None) -> JsonObject | None:
    inputs: JsonObject | None = json_argument(as_json)
    if inputs is not None and not isinstance(inputs, dict):
        raise errors.ValidationError("--inputs-json must be a JSON object")
    return (inputs or {}) | pairs_in(pairs) if pairs else inputs


def _asked(fields: JsonObject) -> JsonObject:
    answers = {}
    for key, field in fields.items():
        options = f" ({', '.join(field['options'])})" if field["options"] else ""
        question = output.printable(f"{field['name'] or key}{options}")
        default = field["value"]
        if default in (None, ""):
            default = "" if field["optional"] else None
        shown = (
            default if default is None or isinstance(default, str) else output.json_text(default)
        )
        answers[key] = typer.prompt(question, default=shown and output.printable(shown), err=True)
    return answers


class _Printer:
    """Messages go to standard output, one after another, and all else to standard error."""

    def __init__(self, is_verbose: bool) -> None:
        self._is_verbose = is_verbose
        self._current_step: str | None = None
        self._waiting: list[tuple[str, JsonObject]] = []
        self._has_printed = False
        self._unfinished: set[str] = set()

    def take(self, event: str, data: JsonObject) -> None:
        if event == "node_finished" and data["component_id"] in self._unfinished:
            self.take("message_end", data)  # Its step has failed.
        if event in ("message", "message_end"):
            (self._unfinished.add if event == "message" else self._unfinished.discard)(
                data["component_id"]
            )
            self._print_message(event, data)
            self._print_waiting()
        elif event == "workflow_started":
            for warning in data["warnings"]:
                output.remark(f"warning: {warning}")
        elif event == "node_finished" and self._is_verbose:
            outcome = data["error"] or f"{data['elapsed_time'] * 1000:,.0f} ms"
            output.remark(f"[{data['component_name']}] {outcome}")
        elif event in ("user_inputs", "error", "workflow_finished"):
            while self._current_step is not None:  # Its step has failed or was stopped.
                self._print_message("message_end", {"component_id": self._current_step})
                self._print_waiting()
            for line in data.get("tips", "").splitlines():
                output.remark(line)
            if data.get("outputs") and not self._has_printed:
                output.print_json(data["outputs"], indent=2)

    def _print_waiting(self) -> None:
        while self._current_step is None and self._waiting:
            waiting, self._waiting = self._waiting, []
            for each in waiting:
                self._print_message(*each)

    def _print_message(self, event: str, data: JsonObject) -> None:
        if self._current_step not in (None, data["component_id"]):
            self._waiting.append((event, data))
        elif event == "message":
            self._current_step, self._has_printed = data["component_id"], True
            _write("\n" * data.get("reset", False) + data["content"])
        else:
            chunks = data.get("reference", {}).get("chunks", ())
            _write("".join(["\n", *(_footnote(each) for each in chunks if each["cited"])]))
            self._current_step = None


def _footnote(chunk: Any) -> str:
    return f"[ID:{chunk['id']}] {chunk['document_name']}, page {chunk['source_ref']['page']}\n"


def _write(text: str) -> None:
    if sys.stdout.isatty():
        lines = text.replace("\t", "    ").replace("\r\n", "\n").split("\n")
        text = "\n".join(map(output.printable, lines))
    sys.stdout.buffer.write(text.encode())
    sys.stdout.buffer.flush()

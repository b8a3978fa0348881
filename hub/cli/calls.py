"""`hub call`, `hub operations` and `hub watch`."""

import time
from typing import Annotated, Any

import typer

from hub.cli import output
from hub.cli.remote import KeyOption, Remote, Workspace, json_argument, remote
from hub_protocol import HubError, errors

_RETRY_SECONDS = 0.5
_MAX_RETRIES = 20
_MAX_PAYLOAD_LENGTH = 200


@remote
def call(
    hub: Remote,
    operation: Annotated[str, typer.Argument(help="As namespace.operation.")],
    input: Annotated[str | None, typer.Argument(help="JSON, @file, or - for stdin.")] = None,
    key: KeyOption = None,
    timeout: Annotated[float | None, typer.Option(min=0, help="In seconds.")] = None,
    request_id: Annotated[str | None, typer.Option(help="Its id in the call graph.")] = None,
) -> None:
    """Call any operation, and print its result, or each value of its stream."""
    fields = json_argument(input)
    for data in hub.connection.subscribe(
        operation, fields, key=key, timeout=timeout, request_id=request_id
    ):
        hub.show(data)


@remote
def operations(
    hub: Remote,
    words: Annotated[list[str] | None, typer.Argument(help="To search for, or one name.")] = None,
) -> None:
    """List or search the operations. Given one's name, show its schemas and errors."""
    found = hub.call("operations.list", query=" ".join(words or ()))["operations"]
    if any([each["name"]] == words for each in found):
        hub.show(hub.call("operations.describe", operations=words)["operations"][0])
    else:
        hub.list(found, {"NAME": "name", "TYPE": "type", "DESCRIPTION": _first_line})


@remote
def watch(
    hub: Remote,
    workspace: Workspace,
    after: Annotated[
        int | None, typer.Option(min=0, help="Begin after this version.", show_default="now")
    ] = None,
) -> None:
    """Print a workspace's events as they happen, one to a line, across the hub's restarts."""
    cursor = None if after is None else str(after)
    connection, failures, has_begun = hub.connection, 0, False
    while True:
        input = {"workspace": workspace, "snapshot": False, "after": cursor}
        try:
            for message in connection.subscribe("canvas.watch", input):
                if not has_begun and "state" in message:
                    raise errors.ValidationError(
                        f"--after is too high: the workspace is at version {message['version']}."
                    )
                if not has_begun:
                    output.remark(f"Watching {workspace} from version {message['version']}.")
                elif "state" in message:
                    output.remark(
                        f"The hub's history has changed: on from version {message['version']}."
                    )
                for event in message["events"]:
                    hub.say(event, _event_line(event))
                cursor, failures, has_begun = message["cursor"], 0, True
        except HubError as error:
            if not error.retryable or (failures := failures + 1) > _MAX_RETRIES:
                raise
            time.sleep(_RETRY_SECONDS)


def _first_line(operation: dict[str, Any]) -> str:
    return str(operation["description"] or "").partition("\n")[0]


def _event_line(event: dict[str, Any]) -> str:
    payload = output.json_text(
        {name: value for name, value in event["payload"].items() if value not in (None, "", {})}
    )
    if len(payload) > _MAX_PAYLOAD_LENGTH:
        payload = payload[:_MAX_PAYLOAD_LENGTH] + "…"
    when = output.moment(event["ts"])
    return f"{event['version']:>6}  {when}  {event['actor']}  {event['type']}  {payload}"

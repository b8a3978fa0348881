"""`hub export` and `hub import`."""

import asyncio
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from hub.canvas_files import blob_references, files, parts
from hub.cli import output
from hub.cli.remote import Remote, Workspace, read_bytes, remote, write_file
from hub_client import blobs, zips
from hub_client.transport import Transport
from hub_protocol import JSON, errors
from hub_protocol.texts import decode_text
from hub_protocol.values import JsonObject

_Format = Literal["json", "canvas", "zip"]

_BY_ENDING: dict[str, _Format] = {".canvas": "canvas", ".zip": "zip"}
_STANDARD = Path("-")
_ZIP_SIGNATURE = b"PK\x03\x04"


@remote
def export(
    hub: Remote,
    workspace: Workspace,
    file: Annotated[Path | None, typer.Argument(show_default="standard output")] = None,
    format: Annotated[
        _Format | None,
        typer.Option(
            help="The hub's own JSON, JSON Canvas, or a zip that also has pictures and files.",
            show_default="by the file's name",
        ),
    ] = None,
) -> None:
    """Write a canvas as a .zip with its files, as JSON, or as a .canvas file for Obsidian."""
    file = file or _STANDARD
    format = format or _BY_ENDING.get(file.suffix.lower(), "json")
    if format == "zip":
        _export_zip(hub, workspace, file)
        return
    document = hub.call("canvas.export", workspace=workspace, format=format)["document"]
    if file == _STANDARD:
        hub.show(document)
        return
    write_file(file, output.json_text(document, indent=2).encode() + b"\n")
    counts = {"nodes": len(document["nodes"]), "edges": len(document["edges"])}
    hub.say(counts, f"Wrote {_counted(counts)} to {file}.")


@remote
def import_file(
    hub: Remote,
    workspace: Workspace,
    file: Annotated[Path, typer.Argument(help="In any of the formats; - is standard input.")],
    replace: Annotated[bool, typer.Option("--replace", help="Clear the canvas first.")] = False,
) -> None:
    """Add a file's nodes and edges to a workspace, which is made if it is missing."""
    source, identity = _zip_or_text(file), hub.connection.identity
    if not identity.may("write", workspace):  # A member may make it, and then write to it.
        with suppress(errors.WorkspaceExists, errors.AccessDenied):
            hub.call("workspaces.create", workspace=workspace)
    if isinstance(source, str):
        imported = _import_text(hub, workspace, source, replace)
    else:
        transport = _transport(hub, workspace)
        if not hub.connection.identity.may("write", workspace):  # The hub would hang up on it.
            raise errors.AccessDenied(f"an import needs the write right on workspace {workspace}")
        imported = asyncio.run(zips.import_zip(transport, source, replace=replace))
    hub.say(imported, f"Imported {_counted(imported)} into {workspace}.")
    for warning in imported["warnings"]:
        output.remark(f"warning: {warning}")


def _transport(hub: Remote, workspace: str) -> Transport:
    """For HTTP alone: it opens no socket."""
    url, token = hub.address()
    try:
        return Transport(url, workspace, JSON, token, None)
    except ValueError as error:
        raise errors.ValidationError(str(error)) from None


def _export_zip(hub: Remote, workspace: str, file: Path) -> None:
    transport = _transport(hub, workspace)
    try:
        if file == _STANDARD:
            asyncio.run(zips.export_zip(transport, sys.stdout.buffer))
            return
        asyncio.run(blobs.save(file, lambda target: zips.export_zip(transport, target)))
    except OSError as error:
        raise errors.InvalidFile(f"cannot write {file}: {error.strerror}") from None
    size = file.stat().st_size
    hub.say({"bytes": size}, f"Wrote {workspace} and its files to {file} ({size:,} bytes).")


def _zip_or_text(file: Path) -> Path | bytes | str:
    """A zip on disk is left there, to be streamed."""
    with suppress(OSError):  # Reading it says why.
        if file != _STANDARD and file.is_file():
            with file.open("rb") as opened:
                if opened.read(len(_ZIP_SIGNATURE)) == _ZIP_SIGNATURE:
                    return file
    content = read_bytes(file)
    return content if content.startswith(_ZIP_SIGNATURE) else decode_text(content)


def _import_text(hub: Remote, workspace: str, text: str, replace: bool) -> Any:
    async def call(operation: str, input: JsonObject) -> Any:
        return hub.call(operation, workspace=workspace, **input)

    limits = hub.connection.limits
    content = files.read(text, limits.max_depth)
    if parts.fits_one_command(content, len(text.encode()), limits):
        imported = hub.call("canvas.import", workspace=workspace, document=text, replace=replace)
        return {"warnings": []} | imported  # An older hub gives none.
    imported = asyncio.run(parts.import_in_parts(call, content, limits, replace=replace))
    users = blob_references.users_by_hash(content)
    held = _held_hashes(hub, workspace) if users else ()
    return imported | {"warnings": blob_references.missing_warnings(users, held)}


def _held_hashes(hub: Remote, workspace: str) -> Iterator[str]:
    after = None
    while True:
        page = hub.call("blobs.list", workspace=workspace, after=after, limit=1000)
        yield from (blob["hash"] for blob in page["blobs"])
        if (after := page["next"]) is None:
            return


def _counted(counts: dict[str, Any]) -> str:
    return " and ".join(
        f"{counts[f'{kind}s']:,} {kind}{'' if counts[f'{kind}s'] == 1 else 's'}"
        for kind in ("node", "edge")
    )

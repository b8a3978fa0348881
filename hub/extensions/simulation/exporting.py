"""A result as a CSV for people: its headings have units, and a sweep has all its runs."""

import csv
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress
from typing import Annotated

import aiofiles
from msgspec import Struct
from pydantic import Field

from hub.api import READ, Blob, Blobs, Context, Id, Namespace, Slug, WorkspaceKey, Workspaces
from hub.api.files import blocks_of
from hub.api.workers import as_csv
from hub.extensions.simulation.feeds import RESULT_TYPE
from hub.extensions.simulation.model_reader import ModelReader
from hub.extensions.simulation.sweeping import MAX_RUNS
from hub_protocol import errors
from hub_protocol.values import JsonObject, map_in, maps_in

operations = Namespace("simulation")

_MAX_HEADINGS_BYTES = 2 * 1024**2
_MAX_UNIT = _MAX_LABEL = 100


class Exported(Struct):
    """`blob` is the hash of the file, and `name` what to call it."""

    blob: str
    name: str


@operations.query(
    access=READ, errors=[errors.NodeNotFound, errors.BlobNotFound, errors.InvalidFile]
)
async def export(
    context: Context,
    workspaces: Workspaces,
    blobs: Blobs,
    reader: ModelReader,
    workspace: Slug,
    node: Annotated[Id, Field(description="The id of the result's node")],
) -> Exported:
    """Make a CSV file of a result, with units in its headings and with every run of a sweep."""
    async with workspaces.use(workspace) as loaded:
        async with workspaces.read(workspace) as state:
            found = state.nodes.get(node)
        if found is None or found.node_type != RESULT_TYPE:
            raise errors.NodeNotFound(f"There is no result {errors.excerpt(node)}.", {"id": node})
        data, key = found.data, loaded.key
        units = map_in(data, "units") or await _units_of_model(context, reader, key, data)
        runs: list[tuple[str | None, object]]
        runs = [(str(it.get("label")), it.get("result")) for it in maps_in(data, "runs")]
        parts = [
            (label, await blobs.held(key, str(hash)))
            for label, hash in runs[:MAX_RUNS] or [(None, data.get("blob"))]
        ]
        swept = str(map_in(data, "sweep").get("name", "run"))
        async with aclosing(_joined(blobs, parts, swept, units)) as content:
            blob = await blobs.add(key, content, "text/csv")
    return Exported(blob.hash, f"{found.label or 'Result'}.csv")


async def _units_of_model(
    context: Context, reader: ModelReader, key: WorkspaceKey, data: JsonObject
) -> JsonObject:
    """For a result that has recorded only the units of its plot."""
    units = {"time": "s"} | {str(it.get("name")): it.get("unit") for it in maps_in(data, "plot")}
    with suppress(errors.BlobNotFound, errors.ExtraMissing, errors.InvalidFile):
        _, model = await reader.describe(key, context.identity.id, str(data.get("fmu")))
        return {it.name: it.unit for it in (*model.settable().values(), *model.outputs)} | units
    return units


async def _joined(
    blobs: Blobs, parts: list[tuple[str | None, Blob]], swept: str, units: JsonObject
) -> AsyncGenerator[bytes, None]:
    """Each line of a sweep starts with the label of its run."""
    first = None
    for label, blob in parts:
        async with blobs.as_file(blob.hash) as path:
            async with aiofiles.open(path, "rb") as file:
                line = await file.readline(_MAX_HEADINGS_BYTES)
            if line != first:  # A structural parameter may give each run other columns.
                headings = [swept] * (label is not None) + _headings(line, units)
                yield (b"\r\n" if first else b"\xef\xbb\xbf") + as_csv([headings]).encode()
                first = line
            cell = "" if label is None else as_csv([[label[:_MAX_LABEL]]]).rstrip() + ","
            prefix, is_at_start = cell.encode(), True
            async with aclosing(blocks_of(path, len(line), blob.size)) as blocks:
                async for block in blocks:
                    body = block[:-1].replace(b"\n", b"\n" + prefix) + block[-1:]
                    yield prefix * is_at_start + body
                    is_at_start = block.endswith(b"\n")


def _headings(line: bytes, units: JsonObject) -> list[str]:
    """Anyone who may write can point a result at another file."""
    names: list[str] = []
    with suppress(csv.Error, UnicodeDecodeError):
        names = next(csv.reader([line.decode()]), [])
    if names[:1] != ["time"] or not line.endswith(b"\r\n"):
        raise errors.InvalidFile("The result's file is not the CSV of a simulation.")
    found = (units.get(name) or units.get(name.rpartition("[")[0]) for name in names)
    return [
        f"{name} [{unit[:_MAX_UNIT]}]" if isinstance(unit, str) else name
        for name, unit in zip(names, found, strict=True)
    ]

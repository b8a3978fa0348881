"""A whole workspace as a zip, with the blobs that it uses."""

import os
from pathlib import Path
from typing import BinaryIO

import msgspec

from hub_client import blobs
from hub_client.blobs import File
from hub_client.link import Link
from hub_client.part import Part
from hub_protocol.values import JsonObject

_MAX_BYTES = 8 * 1024**3


class Zips(Part):
    """`Client.files`. Each method first waits for your pending edits."""

    async def export_zip(self, path: str | os.PathLike[str]) -> None:
        """Write the canvas and its blobs to a file, which appears whole or not at all."""
        await self._flush()
        link = self._session.link
        await blobs.save(Path(path), lambda file: export_zip(link, file))

    async def import_zip(self, file: File, *, replace: bool = False) -> JsonObject:
        """Add an exported zip. Gives the counts of `nodes`, `edges` and `blobs`, and `warnings`."""
        await self._flush()
        reply = await import_zip(self._session.link, file, replace=replace)
        await self._session.wait_for_version(reply["version"])
        return reply


async def export_zip(link: Link, target: BinaryIO) -> None:
    await blobs.get(link, f"api/workspaces/{link.workspace}/export?format=zip", target.write)


async def import_zip(link: Link, file: File, *, replace: bool) -> JsonObject:
    path = f"api/workspaces/{link.workspace}/import?replace={replace:d}"
    reply = await blobs.post(link, path, file, "application/zip", ("max_zip_bytes", _MAX_BYTES))
    return msgspec.json.decode(reply, type=JsonObject)

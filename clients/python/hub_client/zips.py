"""A whole workspace as a zip, with the blobs that it uses."""

import os
from pathlib import Path
from typing import BinaryIO

import msgspec

from hub_client import blobs
from hub_client.blobs import File
from hub_client.feature_client import FeatureClient
from hub_client.transport import Transport
from hub_protocol.values import JsonObject

_MAX_BYTES = 8 * 1024**3


class Zips(FeatureClient):
    """`Client.files`. Each method first waits for your pending edits."""

    async def export_zip(self, path: str | os.PathLike[str]) -> None:
        """Write the canvas and its blobs to a file, which appears only when it is complete."""
        await self._flush()
        transport = self._session.transport
        await blobs.save(Path(path), lambda file: export_zip(transport, file))

    async def import_zip(self, file: File, *, replace: bool = False) -> JsonObject:
        """Import an exported zip. The result counts `nodes`, `edges` and `blobs`.

        It also has `warnings` about what will not work.
        """
        await self._flush()
        reply = await import_zip(self._session.transport, file, replace=replace)
        await self._session.wait_for_version(reply["version"])
        return reply


async def export_zip(transport: Transport, target: BinaryIO) -> None:
    await blobs.get(
        transport, f"api/workspaces/{transport.workspace}/export?format=zip", target.write
    )


async def import_zip(transport: Transport, file: File, *, replace: bool) -> JsonObject:
    path = f"api/workspaces/{transport.workspace}/import?replace={replace:d}"
    reply = await blobs.post(
        transport, path, file, "application/zip", ("max_zip_bytes", _MAX_BYTES)
    )
    return msgspec.json.decode(reply, type=JsonObject)

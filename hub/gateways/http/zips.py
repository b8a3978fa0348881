"""A workspace out and in as a zip, which is streamed, as it may be far larger than a frame."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import aclosing
from functools import partial
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace
from starlette.requests import Request

from hub.access.claims import Grant, require
from hub.calls.call import Caller
from hub.calls.pieces import json_pieces
from hub.gateways.http.replies import Writer
from hub.gateways.services import Services
from hub.limits.accounts import caller_account
from hub.operations.canvas import zip_format
from hub.operations.canvas.zip_export import zip_blocks
from hub.operations.canvas.zip_import import import_zip
from hub.operations.canvas.zip_parts import ZIP_PARTS
from hub.storage.blob_store import write_draft
from hub_protocol import new_id
from hub_protocol.frames import CallRequested
from hub_protocol.operations import invalid_input
from hub_protocol.values import JsonObject, check_slug

MEDIA_TYPE = "application/zip"

_WRITES = ("canvas.batch", "canvas.undo")
_IMPORTS_AT_ONCE = 2


class Zips:
    def __init__(self, services: Services) -> None:
        self._services = services
        self._parts = services.contributions.at(ZIP_PARTS)
        self._import_slots = asyncio.Semaphore(_IMPORTS_AT_ONCE)

    async def send(self, writer: Writer, request: Request, canvas: JsonObject) -> None:
        """`canvas` is what `canvas.export` has given, so the caller may read the workspace."""
        slug = request.path_params["slug"]
        disposition = f'attachment; filename="{slug}.zip"'
        blocks = zip_blocks(self._services.blobs, slug, canvas, json_pieces(canvas), self._parts)
        async with caller_account().transfers, aclosing(blocks):
            first = await anext(blocks)  # So that a fault can still be told as one.
            await writer.start(
                200, {"content-type": MEDIA_TYPE, "content-disposition": disposition}
            )
            if request.method != "HEAD":
                await writer.write([first])
                async for block in blocks:
                    await writer.write([block])
        await writer.finish()

    async def store(
        self, path: Path, request: Request, grant: Grant, chunks: AsyncIterator[bytes]
    ) -> None:
        async def within_limit() -> AsyncIterator[bytes]:
            size = 0
            async for chunk in chunks:
                zip_format.check_size(size := size + len(chunk))
                yield chunk

        check_slug(slug := request.path_params["slug"])
        require(grant.identity, "write", slug)
        zip_format.check_size(int(request.headers.get("content-length", 0)))
        await write_draft(path, within_limit(), self._services.blobs.store.space)

    async def receive(self, path: Path, asked: CallRequested, grant: Grant, writer: Writer) -> None:
        """`asked` is `canvas.import`, less its document. Each step is a call of the grant's."""
        services, workspace = self._services, asked.input["workspace"]
        for name in asked.input.keys() - {"workspace", "replace"}:
            raise invalid_input([([name], "there is no such parameter")])

        async def call(operation: str, input: JsonObject) -> Any:
            request = replace(asked, operation_id=operation, input=input | {"workspace": workspace})
            if operation != asked.operation_id:
                request = replace(request, request_id=new_id(), idempotency_key=None)
            if operation != "canvas.undo":  # Which takes back the parts of a stopped import.
                services.tokens.check_rights(grant)
            # A write that was cut short might commit unseen, and then could not be taken back.
            caller = Caller(grant.identity) if operation in _WRITES else grant
            size = services.limits.max_frame_bytes  # So that its input is checked off the loop.
            with services.dispatcher.open(request, caller, input_bytes=size) as responses:
                return await asyncio.to_thread(msgspec.to_builtins, (await anext(responses)).data)

        async with caller_account().turn("unzip"), self._import_slots:
            reply = await import_zip(
                path,
                call,
                services.blobs,
                services.limits,
                workspace,
                self._parts,
                replace=asked.input.get("replace", False),
                guard=partial(services.tokens.guarded, grant),
            )
        await writer.send_json(reply, 200, {})

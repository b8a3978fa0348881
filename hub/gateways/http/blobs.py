"""Blobs in and out, streamed. What a user uploaded can never act as a page of the hub."""

import re
from contextlib import aclosing, suppress
from functools import partial
from urllib.parse import quote

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from hub.access.claims import Grant, require
from hub.blobs import Blob
from hub.gateways.http.inputs import body_chunks
from hub.gateways.http.replies import Writer, json_reply, send_while_valid, while_connected
from hub.gateways.services import Services
from hub.limits.accounts import caller_account
from hub_protocol import errors, is_binary_mime
from hub_protocol.media import essence_of
from hub_protocol.values import check_slug

# A sandboxed page has an origin of its own, and runs no script.
_POLICY = "sandbox; default-src 'none'; img-src data:; media-src 'self'; style-src 'unsafe-inline'"
_SHOWN = re.compile(r"image/(png|jpeg|gif|webp|avif|bmp)|(audio|video)/[\w-]+|text/plain")
# The app's policy lets it load these from the hub's origin.
_CODE = re.compile(r".*/(x-)?(java|ecma|j|live)script.*|text/css|application/wasm")
_RANGE = re.compile(r"bytes=\s*(\d{0,18})-(\d{0,18})\s*", re.ASCII | re.IGNORECASE)
_MAX_NAME_LENGTH = 200


def blob_routes(services: Services) -> list[Route]:
    async def upload(request: Request) -> Response:
        """Store the body as a blob of its Content-Type. It gives {hash, size, media_type}."""
        grant, slug = services.credentials.grant_of(request), request.path_params["slug"]
        check_slug(slug)
        require(grant.identity, "write", slug)
        services.blobs.check_size(int(request.headers.get("content-length", 0)))
        if request.headers.get("content-encoding", "identity").lower() != "identity":
            raise errors.ValidationError(
                "The hub does not decode uploads. Send the file as it is, with no Content-Encoding."
            )
        workspace_key = await services.blobs.key_of(slug)
        chunks = services.tokens.guarded(grant, body_chunks(request, services.limits))
        media_type = request.headers.get("content-type")
        async with caller_account().transfers:
            blob = await services.blobs.add(workspace_key, chunks, media_type)
        return json_reply(blob, 201)

    async def find(request: Request, hash: str) -> tuple[Grant, Blob]:
        """The address names no workspace, so any of a browser's links may be the one."""
        own = services.credentials.grant_of(request)
        for link in services.credentials.links_of(request).values():
            with suppress(errors.BlobNotFound):
                return link, await services.blobs.readable(link.identity, hash)
        return own, await services.blobs.readable(own.identity, hash)

    async def download(request: Request) -> Response:
        """Give a blob, or one range of it. With ?name=, a browser saves it under that name."""
        grant, blob = await find(request, request.path_params["hash"])
        headers = _headers_of(blob, request.query_params.get("name"))
        if blob.hash in request.headers.get("if-none-match", ""):
            return Response(None, 304, headers)
        if (span := _span_of(request, blob)) is None:
            return _Download(services, grant, blob, range(blob.size), 200, headers)
        if not span:
            error = errors.ValidationError(
                f"The range is outside the blob, which has only {blob.size} bytes."
            )
            return json_reply(
                errors.error_body(error), 416, {"content-range": f"bytes */{blob.size}"}
            )
        headers["content-range"] = f"bytes {span.start}-{span.stop - 1}/{blob.size}"
        return _Download(services, grant, blob, span, 206, headers)

    return [
        Route("/api/workspaces/{slug}/blobs", upload, methods=["POST"]),
        Route("/blob/{hash}", download),
    ]


class _Download(Response):
    def __init__(
        self,
        services: Services,
        grant: Grant,
        blob: Blob,
        span: range,
        status: int,
        headers: dict[str, str],
    ) -> None:
        super().__init__(None, status, headers | {"content-length": str(len(span))})
        self._services, self._grant, self._blob, self._span = services, grant, blob, span

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        writer = Writer(send, self._services.limits.send_timeout)
        sending = partial(self._send, writer, is_head=scope["method"] == "HEAD")
        await while_connected(
            receive, send_while_valid(self._services.tokens, self._grant, writer, sending)
        )

    async def _send(self, writer: Writer, *, is_head: bool) -> None:
        start, stop = self._span.start, self._span.start if is_head else self._span.stop
        blocks = self._services.blobs.store.read(self._blob.hash, start, stop)
        async with caller_account().transfers, aclosing(blocks):
            block = await anext(blocks, b"")  # So that a fault can still be told as one.
            await writer.start(self.status_code, self.headers)
            while block:
                await writer.write([block])
                block = await anext(blocks, b"")
        await writer.finish()


def _headers_of(blob: Blob, name: str | None) -> dict[str, str]:
    bare_type, media_type = essence_of(blob.media_type), blob.media_type
    if _CODE.fullmatch(bare_type):
        media_type = media_type.replace(bare_type, "text/plain")
    if not is_binary_mime(media_type) and "charset" not in media_type:
        media_type += "; charset=utf-8"
    disposition = "inline" if _SHOWN.fullmatch(bare_type) and name is None else "attachment"
    if name:
        disposition += f"; filename*=UTF-8''{quote(name[-_MAX_NAME_LENGTH:], safe='')}"
    return {
        "content-type": media_type,
        "content-disposition": disposition,
        "content-security-policy": _POLICY,
        "cache-control": "private, max-age=31536000, immutable",
        "vary": "Authorization, Cookie",
        "etag": f'"{blob.hash}"',
        "accept-ranges": "bytes",
    }


def _span_of(request: Request, blob: Blob) -> range | None:
    """None for all of it, which also answers a range that is malformed or is one of several."""
    asked = _RANGE.fullmatch(request.headers.get("range", ""))
    if asked is None or blob.hash not in request.headers.get("if-range", blob.hash):
        return None
    first, last = asked.groups()
    if not first:
        return range(max(blob.size - int(last), 0), blob.size) if last else None
    if last and int(last) < int(first):
        return None
    return range(int(first), min(int(last) + 1, blob.size) if last else blob.size)

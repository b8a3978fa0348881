"""Calls over HTTP."""

import asyncio
from base64 import b64decode
from collections.abc import AsyncIterator, Callable, Coroutine
from functools import partial
from typing import Any

from starlette.convertors import PathConvertor, register_url_convertor
from starlette.requests import Request
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from hub.access.claims import Grant
from hub.calls.sinks import Responses
from hub.gateways.credentials import link_cookies
from hub.gateways.http import sse
from hub.gateways.http.inputs import (
    OPTIONS,
    body_chunks,
    call_request,
    parse_body,
    peek,
    query_fields,
    read_body,
)
from hub.gateways.http.replies import Writer, send_while_valid, while_connected
from hub.gateways.http.resources import Resource
from hub.gateways.http.zips import Zips
from hub.gateways.services import Services
from hub.limits.accounts import caller_account
from hub.limits.usage import Charges
from hub.operations.canvas.zip_format import SIGNATURE
from hub_protocol import errors
from hub_protocol.frames import CallRequested, Envelope
from hub_protocol.texts import decode_text

_Reply = Callable[[Writer, Responses], Coroutine[Any, Any, None]]

# Not for good: a new workspace may take the slugs of a deleted one.
_CACHE_HEADERS = {"cache-control": "private, max-age=600", "vary": "Authorization, Cookie"}


class _AnyText(PathConvertor):
    """An id may hold any character, and a path's pattern stops at a line break."""

    regex = r"[\s\S]+"


register_url_convertor("hub_id", _AnyText())


def api_routes(services: Services) -> list[Route]:
    by_path: dict[str, dict[str, Resource]] = {}
    for resource in services.resources:
        by_path.setdefault(resource.path, {})[resource.method] = resource
    return [
        *(
            Route(path, _ResourceCall(services, each), methods=list(each))
            for path, each in by_path.items()
        ),
        Route("/api/{namespace}/{operation}", _OperationCall(services), methods=["POST"]),
    ]


class _Endpoint:
    def __init__(self, services: Services) -> None:
        self._services = services
        self._limits = services.limits

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        grant = self._services.credentials.grant_of(request)  # Before a stranger's body is read.
        writer = Writer(send, self._limits.send_timeout)
        chunks = self._services.tokens.guarded(grant, body_chunks(request, self._limits))
        await self._serve(request, grant, chunks, writer)

    async def _serve(
        self, request: Request, grant: Grant, chunks: AsyncIterator[bytes], writer: Writer
    ) -> None:
        with Charges() as charges:
            body = await read_body(request, self._limits, charges, chunks=chunks)
            (call, reply), size = await self._translate(request, body), len(body)
            del body
        slug = call.input.get("workspace") if isinstance(call.input, dict) else None
        if isinstance(slug, str) and link_cookies(request):  # Only now is it known which applies.
            grant = self._services.credentials.grant_of(request, slug)
        with self._services.dispatcher.open(call, grant, input_bytes=size) as responses:
            del call
            await while_connected(request.receive, reply(writer, responses))

    async def _translate(self, request: Request, body: bytes) -> tuple[CallRequested, _Reply]:
        raise NotImplementedError


class _OperationCall(_Endpoint):
    async def _translate(self, request: Request, body: bytes) -> tuple[CallRequested, _Reply]:
        name = "{namespace}.{operation}".format_map(request.path_params)
        if unknown := query_fields(request):
            raise errors.ValidationError(
                f"There is no parameter {errors.excerpt(min(unknown))}. The operation's input "
                f"goes in the body, and the only parameters are {', '.join(OPTIONS)}."
            )
        call = call_request(request, name, await parse_body(body, self._limits))
        operation = self._services.dispatcher.registry.get(name)
        is_stream = operation is not None and operation.declaration.type == "subscription"
        wants_json = request.headers.get("accept", "").strip() == "application/json"
        request_id = call.request_id

        async def reply(writer: Writer, responses: Responses) -> None:
            if is_stream and not wants_json:
                beat = self._limits.heartbeat_interval
                await sse.send_call(writer, responses, request_id, beat)
            else:
                await writer.send_json(await anext(responses, Envelope(None)), 200, {})

        return call, reply


class _ResourceCall(_Endpoint):
    def __init__(self, services: Services, by_method: dict[str, Resource]) -> None:
        super().__init__(services)
        self._by_method = by_method
        self._zips = Zips(services)

    def _resource_of(self, request: Request) -> Resource:
        return self._by_method["GET" if request.method == "HEAD" else request.method]

    async def _serve(
        self, request: Request, grant: Grant, chunks: AsyncIterator[bytes], writer: Writer
    ) -> None:
        resource, start = self._resource_of(request), b""
        if resource.takes_file:
            start, chunks = await peek(chunks, len(SIGNATURE))
        if start != SIGNATURE:
            await super()._serve(request, grant, chunks, writer)
            return
        name, input = resource.call_for({}, query_fields(request), request.path_params)
        call = call_request(request, name, input)
        async with caller_account().transfers, self._services.blobs.store.scratch_file() as path:
            await self._zips.store(path, request, grant, chunks)
            # A client that leaves does not stop it, which would leave half of a canvas.
            await self._zips.receive(path, call, grant, writer)

    async def _translate(self, request: Request, body: bytes) -> tuple[CallRequested, _Reply]:
        resource, query = self._resource_of(request), query_fields(request)
        if as_zip := resource.reply == "file" and query.get("format") == "zip":
            query["format"] = "json"
        for listed in (name for name in query if resource.query.get(name) is list):
            query[listed] = ",".join(request.query_params.getlist(listed))
        if resource.reply == "events" and (last := request.headers.get("last-event-id")):
            query["after"] = last
        fields: Any
        if resource.takes_file:
            fields = {"document": decode_text(body)}
        else:
            fields = await parse_body(body, self._limits)
        name, input = resource.call_for(fields, query, request.path_params)

        async def reply(writer: Writer, responses: Responses) -> None:
            if resource.reply == "events" and request.method == "GET":
                await sse.send_canvas(writer, responses, self._limits.heartbeat_interval)
                return
            data, headers = (await anext(responses)).data, {}
            if resource.reply == "image":
                content = await asyncio.to_thread(b64decode, data.base64)
                headers = {"content-type": data.media_type, "content-length": str(len(content))}
                await writer.start(resource.status, headers | _CACHE_HEADERS)
                await writer.finish(content)
                return
            if resource.reply != "file":
                await writer.send_json(data, resource.status, headers)
                return
            if as_zip:
                send = partial(self._zips.send, writer, request, data.document)
            else:
                file_name = f"{input['workspace']}.{data.format}"
                headers["content-disposition"] = f'attachment; filename="{file_name}"'
                send = partial(writer.send_json, data.document, resource.status, headers)
            grant = self._services.credentials.grant_of(request)
            await send_while_valid(self._services.tokens, grant, writer, send)

        return call_request(request, name, input), reply

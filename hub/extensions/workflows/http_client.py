"""Requests to the hosts that the operator allows, and to no other."""

import asyncio
import re
from collections.abc import Sequence
from contextlib import aclosing
from typing import NamedTuple

import httpx2

from hub.api.outbound import USUAL_PORTS, HostRule, is_allowed
from hub.extensions.workflows.fairness import Slots
from hub.extensions.workflows.values import check_size
from hub_protocol import errors
from hub_protocol.errors import excerpt, problem_of
from hub_protocol.values import sendable

_MAX_REQUESTS = 100  # As many as the transport has connections.
_META_CHARSET = re.compile(rb"""<meta[^>]+charset=["']?([\w-]+)""", re.IGNORECASE)


class HttpResponse(NamedTuple):
    status: int
    text: str


class HttpClient:
    """It uses a bare transport, which knows no redirects, cookies or proxies."""

    def __init__(self, hosts: Sequence[str]) -> None:
        self._rules = [HostRule.parse(each) for each in hosts]
        self._slots = Slots(_MAX_REQUESTS, _MAX_REQUESTS // 4)
        self._transport: httpx2.AsyncHTTPTransport | None = None

    def checked(self, address: str) -> httpx2.URL:
        try:
            url = httpx2.URL(address if "://" in address.partition("?")[0] else f"http://{address}")
        except (httpx2.InvalidURL, ValueError) as error:
            raise errors.ValidationError(f"the URL is invalid: {problem_of(error)}") from None
        if url.scheme not in USUAL_PORTS or not url.raw_host or not 0 < (url.port or 1) < 2**16:
            raise errors.ValidationError("the URL must be an http or https address")
        if not is_allowed(url, self._rules):
            raise errors.AccessDenied(
                f"the host {excerpt(url.netloc.decode())} is not allowed; "
                "the hub's operator can add it to HUB_INVOKE_HOSTS"
            )
        return url

    async def send(self, request: httpx2.Request, workspace: str) -> HttpResponse:
        async with self._slots.taken(workspace):
            return await self._send(request)

    async def _send(self, request: httpx2.Request) -> HttpResponse:
        self.checked(str(request.url))
        if self._transport is None:
            made = await asyncio.to_thread(httpx2.AsyncHTTPTransport)  # It loads certificates.
            self._transport = self._transport or made
        try:
            async with aclosing(await self._transport.handle_async_request(request)) as response:
                response.request, content = request, bytearray()
                async for chunk in response.aiter_bytes():
                    content += chunk
                    check_size(len(content), "the reply")
        except httpx2.HTTPError as error:
            cause = problem_of(error) or type(error).__name__
            raise errors.ExecutionError(f"{request.url.netloc.decode()} failed: {cause}") from None
        in_page = (
            _META_CHARSET.search(content[:1024]) if content[:64].lstrip()[:1] == b"<" else None
        )
        encoding = response.charset_encoding or (in_page[1].decode() if in_page else "utf-8")
        try:
            text = content.decode(encoding, errors="replace")
        except (LookupError, ValueError):
            text = content.decode(errors="replace")
        return HttpResponse(response.status_code, sendable(text).lstrip("\ufeff"))

    async def aclose(self) -> None:
        if self._transport is not None:
            await self._transport.aclose()

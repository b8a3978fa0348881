"""One signed request, in the Standard Webhooks scheme."""

import asyncio
import hashlib
import hmac
import time
from base64 import b64decode, b64encode
from secrets import token_bytes
from typing import TYPE_CHECKING

from hub.extensions.webhooks.settings import WebhookSettings
from hub_protocol import errors
from hub_protocol.operations import invalid_input

if TYPE_CHECKING:
    import httpx2

_SECRET_PREFIX = "whsec_"
_MAX_REPLY_BYTES = 64 * 1024


def new_secret() -> str:
    return _SECRET_PREFIX + b64encode(token_bytes(32)).decode()


class Poster:
    """It uses a bare transport, which knows no redirects, cookies or proxies."""

    def __init__(self, settings: WebhookSettings) -> None:
        self._settings = settings
        self._transport: httpx2.AsyncHTTPTransport | None = None

    def checked(self, address: str) -> "httpx2.URL":
        if not (hosts := self._settings.webhook_hosts):
            raise errors.AccessDenied("No host is allowed yet. List them in HUB_WEBHOOK_HOSTS.")
        import httpx2  # The settings have loaded it.

        from hub.api.outbound import USUAL_PORTS, HostRule, is_allowed

        try:
            url = httpx2.URL(address)
        except (httpx2.InvalidURL, ValueError) as error:
            raise invalid_input([(["url"], errors.problem_of(error))]) from None
        if url.scheme not in USUAL_PORTS or url.userinfo or not 0 < (url.port or 1) < 2**16:
            raise invalid_input(
                [(["url"], "it must be an http or https address, with no password")]
            )
        if not is_allowed(url, map(HostRule.parse, hosts)):
            host = errors.excerpt(url.netloc.decode())
            raise errors.AccessDenied(f"The host {host} is not in HUB_WEBHOOK_HOSTS.")
        return url

    async def post(self, address: str, secret: str, id: str, body: bytes) -> str | None:
        """It gives what went wrong, if anything did."""
        try:
            url = self.checked(address)
        except errors.HubError as refusal:
            return refusal.message
        import httpx2

        if self._transport is None:
            made = await asyncio.to_thread(httpx2.AsyncHTTPTransport)  # It loads certificates.
            self._transport = self._transport or made
        request = httpx2.Request("POST", url, content=body, headers=_headers(secret, id, body))
        try:
            async with asyncio.timeout(self._settings.webhook_timeout):
                status = await _status_of(await self._transport.handle_async_request(request))
        except TimeoutError:
            return f"It did not answer within {self._settings.webhook_timeout:g} s."
        except httpx2.HTTPError as error:
            return f"It could not be reached: {errors.problem_of(error) or type(error).__name__}"
        if 200 <= status < 300:
            return None
        return f"It answered {status}." + " Redirects are not followed." * (300 <= status < 400)

    async def close(self) -> None:
        if self._transport is not None:
            await self._transport.aclose()


async def _status_of(response: "httpx2.Response") -> int:
    """A short reply is read to its end, so that the connection can be used again."""
    try:
        async for _ in response.aiter_raw():
            if response.num_bytes_downloaded > _MAX_REPLY_BYTES:
                break
    finally:
        await response.aclose()
    return response.status_code


def _headers(secret: str, id: str, body: bytes) -> dict[str, str]:
    key, now = b64decode(secret.removeprefix(_SECRET_PREFIX)), int(time.time())
    signature = hmac.digest(key, f"{id}.{now}.".encode() + body, hashlib.sha256)
    return {
        "content-type": "application/json",
        "user-agent": "Canvas-Hub",
        "webhook-id": id,
        "webhook-timestamp": str(now),
        "webhook-signature": f"v1,{b64encode(signature).decode()}",
    }

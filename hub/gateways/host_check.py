"""Refuses requests made under a name that is not the hub's, as in DNS rebinding."""

import ipaddress
import logging
from collections.abc import Collection
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from hub_protocol.errors import AccessDenied, excerpt

logger = logging.getLogger(__name__)


class HostCheck:
    """Starlette's own check cannot allow every IP address, which no stranger can rebind."""

    def __init__(self, app: ASGIApp, names: Collection[str]) -> None:
        self._app = app
        self._names = {"localhost", *(name.lower() for name in names)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or self._allows(host := Headers(scope=scope).get("host")):
            await self._app(scope, receive, send)
            return
        message = f"the host {excerpt(host or '')} is not in HUB_ALLOWED_HOSTS"
        logger.info("refused a request: %s", message)
        can_explain = "websocket.http.response" in (scope.get("extensions") or {})
        if scope["type"] == "websocket" and not can_explain:
            await send({"type": "websocket.close"})
        else:
            refusal = JSONResponse({"code": AccessDenied.code, "message": message}, 403)
            await refusal(scope, receive, send)

    def _allows(self, host: str | None) -> bool:
        if host is None or "*" in self._names:  # Browsers always send one; health checks may not.
            return True
        try:
            name = urlsplit(f"//{host}").hostname or ""
            if self._names.isdisjoint((name, host.lower())):  # A name may be given with its port.
                ipaddress.ip_address(name)
        except ValueError:
            return False
        return True

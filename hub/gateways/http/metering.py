"""Runs each request in its identity's account."""

from contextlib import ExitStack

from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Receive, Scope, Send

from hub.gateways.http.replies import error_reply
from hub.gateways.services import Services
from hub.limits.accounts import STRANGER
from hub_protocol import HubError

_WORKSPACES = "/api/workspaces/"
_NEVER_REFUSED = ("/healthz", "/readyz")


class Metering:
    def __init__(self, app: ASGIApp, services: Services) -> None:
        self._app = app
        self._accounts = services.accounts
        self._credentials = services.credentials

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path = scope["path"].removeprefix(scope.get("root_path", ""))
        if scope["type"] != "http" or path in _NEVER_REFUSED:
            await self._app(scope, receive, send)
            return
        slug = path.split("/")[3] if path.startswith(_WORKSPACES) else None
        try:
            identity = self._credentials.grant_of(HTTPConnection(scope), slug).identity
        except HubError:  # The route says so, if it needs a token.
            identity = STRANGER
        with ExitStack() as on_exit:
            try:
                account = on_exit.enter_context(self._accounts.connection(identity, slug))
            except HubError as error:
                await error_reply(error)(scope, receive, send)
            else:
                await account.run(self._serve(scope, receive, send))

    async def _serve(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._app(scope, receive, send)

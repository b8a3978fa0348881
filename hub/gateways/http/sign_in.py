"""A token in a cookie, which a page's scripts cannot read, and `EventSource` can send."""

from typing import Literal

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from hub.access.claims import Grant
from hub.gateways.credentials import COOKIE, is_own_origin
from hub.gateways.http.inputs import parse_body, read_body
from hub.gateways.http.replies import json_reply
from hub.gateways.services import Services
from hub.limits.usage import Charges
from hub_protocol import errors
from hub_protocol.limits import MAX_HELLO_BYTES
from hub_protocol.operations import invalid_input

# Browsers drop a larger cookie in silence.
_MAX_COOKIE_BYTES = 4000
_MAX_AGE_SECONDS = 30 * 86_400


def sign_in_routes(services: Services) -> list[Route]:
    credentials = services.credentials

    async def session(request: Request) -> Response:
        """POST signs in with {token} or the bearer token, GET says as whom, DELETE signs out."""
        if request.method in ("GET", "HEAD"):
            return _describe(credentials.grant_of(request))
        credentials.check_origin(request)
        if request.method == "DELETE":
            return with_cookie(json_reply({}), request, "", 0)
        limits = services.limits
        with Charges() as charges:
            content = await read_body(request, limits, charges, MAX_HELLO_BYTES)
            body = await parse_body(content, limits)
        if not isinstance(body, dict) or not isinstance(body.get("token"), str | None):
            raise invalid_input([(["token"], "the token must be text")])
        token = body.get("token") or credentials.token_of(request) or ""
        grant = services.tokens.verify(token)
        return with_cookie(_describe(grant), request, token, grant.expires_in())

    return [Route("/api/session", session, methods=["GET", "POST", "DELETE"])]


def _describe(grant: Grant) -> Response:
    return json_reply({"identity": grant.identity, "expires_in": grant.expires_in()})


def with_cookie(response: Response, request: Request, token: str, life: float | None) -> Response:
    if len(token) > _MAX_COOKIE_BYTES:
        what = "the token is too long for a cookie"
        raise errors.LimitExceeded.of("max_cookie_bytes", _MAX_COOKIE_BYTES, what)
    if not token.isascii():
        raise errors.ValidationError(
            "This token has characters outside ASCII, so it cannot be stored in a cookie."
        )
    is_own = is_own_origin(request)
    is_secure = request.scope["scheme"] == "https" or (
        is_own and request.headers.get("origin", "").startswith("https:")
    )
    # An app on another site is sent a cookie only if it is marked None, which takes TLS.
    same_site: Literal["lax", "none"] = "none" if is_secure and not is_own else "lax"
    response.set_cookie(
        COOKIE,
        token,
        max_age=_MAX_AGE_SECONDS if life is None else int(min(life, _MAX_AGE_SECONDS)),
        path=request.scope.get("root_path") or "/",
        secure=is_secure,
        httponly=True,
        samesite=same_site,
    )
    return response

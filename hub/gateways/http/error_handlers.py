"""Every failure as `{code, message, details?}`."""

from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from hub.gateways.http.replies import error_reply, json_reply
from hub.limits.errors import forget_origin
from hub_protocol import HubError, errors


async def _refusal(request: Request, error: HubError) -> Response:
    return error_reply(forget_origin(error))


async def _no_route(request: Request, error: HTTPException) -> Response:
    route = errors.excerpt(f"{request.method} {request.scope['path']}")
    missing = errors.OperationNotFound(
        f"There is no route {route}. /openapi.json lists the routes."
    )
    return json_reply(errors.error_body(missing), error.status_code, error.headers or {})


async def _client_left(request: Request, error: ClientDisconnect) -> Response:
    return Response(status_code=400)


async def _fault(request: Request, error: Exception) -> Response:
    return error_reply(
        errors.InternalError(
            "The hub had an internal error during this request. Its log has the details."
        )
    )


HANDLERS: dict[Any, Any] = {
    HubError: _refusal,
    HTTPException: _no_route,
    ClientDisconnect: _client_left,
    Exception: _fault,
}

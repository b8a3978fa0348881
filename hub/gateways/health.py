"""`/healthz` and `/readyz`, for supervisors and load balancers."""

from collections.abc import Awaitable, Callable

from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from hub_protocol import HubError


def health_routes(check_ready: Callable[[], Awaitable[None]]) -> list[Route]:
    """`check_ready` raises the reason why the hub should be sent no clients."""

    async def healthz(request: Request) -> Response:
        return JSONResponse({"status": "ok"})

    async def readyz(request: Request) -> Response:
        try:
            await check_ready()
        except HubError as error:
            return JSONResponse({"code": error.code, "message": error.message}, 503)
        return JSONResponse({"status": "ready"})

    return [Route("/healthz", healthz), Route("/readyz", readyz)]

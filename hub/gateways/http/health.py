"""`/healthz`, `/readyz` and `/metrics`, for supervisors, load balancers and Prometheus."""

import asyncio
from collections.abc import Awaitable, Callable

from prometheus_client.exposition import choose_encoder
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from hub.access.claims import require_scopes
from hub.gateways.http.replies import json_reply
from hub.gateways.services import Services


def health_routes(
    services: Services, check_alive: Callable[[], None], check_ready: Callable[[], Awaitable[None]]
) -> list[Route]:
    """The checks raise the reason why the hub should be restarted, or sent no clients."""

    async def healthz(request: Request) -> Response:
        """Say that the process is alive, and all of it is at work."""
        check_alive()
        return json_reply({"status": "ok"})

    async def readyz(request: Request) -> Response:
        """Say that the hub can take clients and store their edits."""
        check_alive()
        await check_ready()
        return json_reply({"status": "ready"})

    async def metrics(request: Request) -> Response:
        """Give Prometheus the hub's counts. It takes the scope metrics."""
        require_scopes(services.credentials.grant_of(request).identity, "metrics")
        encode, media_type = choose_encoder(request.headers.get("accept", ""))
        text = await asyncio.to_thread(encode, services.metrics.registry)
        return Response(text, headers={"content-type": media_type})

    return [Route("/healthz", healthz), Route("/readyz", readyz), Route("/metrics", metrics)]

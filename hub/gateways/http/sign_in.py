"""`/api/session`: a browser's sign-in."""

from typing import Any

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from hub.access.claims import Grant
from hub.gateways.http.inputs import read_small_json
from hub.gateways.http.replies import json_reply
from hub.gateways.services import Services
from hub_protocol.operations import invalid_input


def sign_in_routes(services: Services) -> list[Route]:
    credentials, cookies = services.credentials, services.cookies

    async def session(request: Request) -> Response:
        """POST signs in with {token} or the bearer token, GET says as whom, DELETE signs out."""
        if request.method in ("GET", "HEAD"):
            grant = credentials.grant_of(request)
            return json_reply(_described(grant) | await linked_workspaces(request))
        credentials.check_origin(request)
        if request.method == "DELETE":
            return cookies.sign_out(request, json_reply({}))
        body = await read_small_json(request, services.limits)
        if not isinstance(body, dict) or not isinstance(body.get("token"), str | None):
            raise invalid_input([(["token"], "the token must be text")])
        token = body.get("token") or credentials.token_of(request) or ""
        reply = json_reply(_described(services.tokens.verify(token)))
        return cookies.sign_in(request, reply, token)

    async def linked_workspaces(request: Request) -> dict[str, Any]:
        if not (links := credentials.links_of(request)):
            return {}
        found = await services.workspaces.listed(links.__contains__)
        return {
            "links": [
                {"slug": slug, "title": meta.title, "identity": links[slug].identity}
                for slug, meta in found.items()
            ]
        }

    return [Route("/api/session", session, methods=["GET", "POST", "DELETE"])]


def _described(grant: Grant) -> dict[str, Any]:
    return {"identity": grant.identity, "expires_in": grant.expires_in()}

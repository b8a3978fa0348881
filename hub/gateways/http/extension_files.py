"""The list of the enabled extensions, and their browser modules."""

from collections.abc import Mapping
from pathlib import Path
from urllib.parse import quote

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route
from starlette.staticfiles import StaticFiles

from hub.gateways.http.replies import HEADERS

# Opened as a page, such a file runs nothing. That does not hinder importing it.
_HEADERS = {**HEADERS, "cache-control": "no-cache", "content-security-policy": "sandbox"}


def extension_routes(modules: Mapping[str, Path | None]) -> list[Route]:
    folders = {name: StaticFiles(directory=path.parent) for name, path in modules.items() if path}
    listed = [
        {"name": name, "module": path and f"extensions/{name}/{quote(path.name)}"}
        for name, path in sorted(modules.items())
    ]

    async def listing(request: Request) -> Response:
        return JSONResponse({"extensions": listed}, headers=_HEADERS)

    async def file(request: Request) -> Response:
        if (folder := folders.get(request.path_params["name"])) is None:
            raise HTTPException(404)
        response = await folder.get_response(request.path_params["file"], request.scope)
        response.headers.update(_HEADERS)
        return response

    return [Route("/extensions.json", listing), Route("/extensions/{name}/{file:path}", file)]

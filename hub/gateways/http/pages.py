"""The browser app, and the SDK as a module and as npm packages."""

import secrets
from html import escape
from pathlib import Path
from urllib.parse import quote, urlencode

import aiofiles
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route
from starlette.staticfiles import StaticFiles

from hub.gateways.http.replies import HEADERS
from hub.gateways.services import Services
from hub_protocol import HubError

STATIC = Path(__file__).parents[2] / "static"

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data: blob:; "
    "font-src 'self'; connect-src 'self'; worker-src 'self'; base-uri 'self'; "
    "frame-src 'self'; form-action 'self'; frame-ancestors 'none'"
)
# For the frame that shows untrusted HTML. However it is opened, it has an origin of its own, and
# can fetch nothing.
_OUTPUT_POLICY = (
    "sandbox allow-scripts; default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'unsafe-inline'; img-src data: blob:; media-src data: blob:; font-src data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'self'"
)
_PAGE_HEADERS = {**HEADERS, "content-security-policy": _POLICY, "referrer-policy": "same-origin"}
_NOT_BUILT = "This hub was installed without its browser app. Its routes are in openapi.json.\n"


def page_routes(services: Services) -> list[Route]:
    async def page(request: Request) -> Response:
        """The app. With ?token=, it signs in and takes the token out of the address bar."""
        root = request.scope.get("root_path", "")
        if "token" in request.query_params:
            return _follow_link(request, services, root)
        try:
            async with aiofiles.open(STATIC / "index.html", encoding="utf-8") as file:
                html = await file.read()
        except FileNotFoundError:
            return PlainTextResponse(_NOT_BUILT, 503)
        # The hub may be mounted under any path, and the app finds everything from this.
        html = html.replace('<base href="/"', f'<base href="{escape(quote(root))}/"', 1)
        # The text editor adds a style sheet of its own.
        nonce = secrets.token_urlsafe(16)
        policy = _POLICY.replace("style-src 'self'", f"style-src 'self' 'nonce-{nonce}'")
        headers = {**_PAGE_HEADERS, "content-security-policy": policy}
        return HTMLResponse(html.replace('nonce=""', f'nonce="{nonce}"', 1), headers=headers)

    return [Route("/", page), Route("/w/{slug}", page)]


def file_routes() -> list[Route]:
    files = StaticFiles(directory=STATIC, check_dir=False)

    def route(path: str, cache: str) -> Route:
        async def file(request: Request) -> Response:
            name = path.format_map(request.path_params).removeprefix("/")
            response = await files.get_response(name, request.scope)
            response.headers.update({**HEADERS, "cache-control": cache})
            if path.startswith("/sdk/"):  # Any page may import it.
                response.headers["access-control-allow-origin"] = "*"
            if path.endswith(".tgz"):
                response.headers["content-type"] = "application/gzip"
            if path == "/output.html":
                response.headers["content-security-policy"] = _OUTPUT_POLICY
            return response

        return Route(path, file)

    return [
        route("/assets/{name}", "max-age=31536000, immutable"),  # A name holds its content's hash.
        route("/worker.js", "no-cache"),
        route("/output.html", "no-cache"),
        route("/sdk/canvas-hub.js", "no-cache"),
        route("/sdk/client.tgz", "no-cache"),
        route("/sdk/react.tgz", "no-cache"),
    ]


def _follow_link(request: Request, services: Services, root: str) -> Response:
    query = dict(request.query_params)
    token, slug = query.pop("token"), request.path_params.get("slug")

    def onward(**more: str) -> Response:
        path = quote(f"{root}/" if slug is None else f"{root}/w/{slug}")
        target = f"{path}?{urlencode(query | more)}".removesuffix("?")
        return RedirectResponse(target, 303, _PAGE_HEADERS)

    try:
        return services.cookies.open_link(request, onward(), token)
    except HubError as error:
        return onward(refused=error.code)

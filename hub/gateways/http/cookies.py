"""Tokens in cookies, which a page's scripts cannot read, and `EventSource` can send."""

from typing import Literal

from starlette.requests import Request
from starlette.responses import Response

from hub.access.claims import Grant, only_slug
from hub.access.guests import Guests
from hub.access.tokens import Tokens
from hub.gateways.credentials import (
    COOKIE,
    LINK_COOKIE,
    MAX_LINKS,
    Credentials,
    is_own_origin,
    link_cookies,
)
from hub_protocol import errors
from hub_protocol.values import is_slug

# Browsers drop a larger cookie in silence.
_MAX_COOKIE_BYTES = 4000
# With the sign-in, they must fit in one header, for which nginx allows 8 KB.
_MAX_LINK_BYTES = 6000
_MAX_AGE_SECONDS = 30 * 86_400


class Cookies:
    def __init__(self, tokens: Tokens, credentials: Credentials, guests: Guests) -> None:
        self._tokens = tokens
        self._credentials = credentials
        self._guests = guests

    def sign_in(self, request: Request, response: Response, token: str) -> Response:
        """It replaces the browser's sign-in. Links to other workspaces stay."""
        grant = self._tokens.verify(token)
        links = self._links_held(request)
        links.pop(_slug_of_link(grant) or "", None)
        self._keep_links(request, response, links)
        return set_cookie(request, response, COOKIE, token, grant.expires_in())

    def open_link(self, request: Request, response: Response, token: str) -> Response:
        """A token for one workspace is kept beside an account, and beside other such tokens."""
        grant = self._tokens.verify(token)
        if (slug := _slug_of_link(grant)) is None:
            return self.sign_in(request, response, token)
        links = self._links_held(request)
        held = links.pop(slug, None)
        if grant.is_link:
            is_back = held is not None and held[1].parent == grant.parent and not held[1].is_link
            token, grant = held if held is not None and is_back else self._guests.admit(grant)
        self._keep_links(request, response, links | {slug: (token, grant)})
        own = self._credentials.if_valid(request.cookies.get(COOKIE))
        if own is None or _slug_of_link(own) is not None:
            set_cookie(request, response, COOKIE, token, grant.expires_in())
        return response

    def sign_out(self, request: Request, response: Response) -> Response:
        self._keep_links(request, response, {})
        return set_cookie(request, response, COOKIE, "", 0)

    def _links_held(self, request: Request) -> dict[str, tuple[str, Grant]]:
        """A released hub kept a link as the sign-in itself."""
        held: dict[str, tuple[str, Grant]] = {}
        for token in (*link_cookies(request).values(), request.cookies.get(COOKIE, "")):
            if (grant := self._credentials.if_valid(token)) and (slug := _slug_of_link(grant)):
                held.setdefault(slug, (token, grant))
        return held

    def _keep_links(
        self, request: Request, response: Response, links: dict[str, tuple[str, Grant]]
    ) -> None:
        """The oldest go if there are too many."""
        had, room, kept = link_cookies(request), _MAX_LINK_BYTES, set()
        for slug, (token, grant) in [*reversed(links.items())][:MAX_LINKS]:
            if (room := room - len(LINK_COOKIE + slug + token)) >= 0:
                kept.add(slug)
                if had.get(slug) != token:
                    set_cookie(request, response, LINK_COOKIE + slug, token, grant.expires_in())
        for slug in filter(is_slug, had.keys() - kept):
            set_cookie(request, response, LINK_COOKIE + slug, "", 0)


def _slug_of_link(grant: Grant) -> str | None:
    slug = only_slug(grant.identity) if grant.person is None else None
    return slug if slug is not None and is_slug(slug) else None


def set_cookie(
    request: Request, response: Response, name: str, value: str, life: float | None
) -> Response:
    if len(value) > _MAX_COOKIE_BYTES:
        what = "the token is too long for a cookie"
        raise errors.LimitExceeded.of("max_cookie_bytes", _MAX_COOKIE_BYTES, what)
    if not value.isascii():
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
        name,
        value,
        max_age=_MAX_AGE_SECONDS if life is None else int(min(life, _MAX_AGE_SECONDS)),
        path=request.scope.get("root_path") or "/",
        secure=is_secure,
        httponly=True,
        samesite=same_site,
    )
    return response

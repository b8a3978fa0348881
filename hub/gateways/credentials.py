"""Finds a request's token. A cookie counts only if the page that sent it is one that we trust."""

from collections.abc import Collection

from starlette.requests import HTTPConnection

from hub.access.claims import Grant
from hub.access.tokens import Tokens
from hub_protocol.errors import AccessDenied, Unauthenticated, excerpt
from hub_protocol.identity import RIGHTS

COOKIE = "hub_token"
# Followed by a slug. A browser has one for each workspace that it opened by a link.
LINK_COOKIE = "hub_link_"
MAX_LINKS = 12


class Credentials:
    def __init__(self, tokens: Tokens, allowed_origins: Collection[str]) -> None:
        self._tokens = tokens
        self._allowed_origins = allowed_origins

    def grant_of(self, connection: HTTPConnection, slug: str | None = None) -> Grant:
        return self._tokens.verify(self.token_of(connection, slug))

    def token_of(self, connection: HTTPConnection, slug: str | None = None) -> str | None:
        """`slug` is the workspace that the request is about, if its path does not say."""
        if (bearer := _bearer_of(connection)) is not None:
            return bearer
        own, links = connection.cookies.get(COOKIE), link_cookies(connection)
        if own is not None or links:
            self.check_origin(connection)
        if not links:
            return own
        if (slug := slug or connection.path_params.get("slug")) in links:
            return self._better_of(own, links[slug], slug)
        return next(filter(self.if_valid, (own, *links.values())), own)

    def links_of(self, connection: HTTPConnection) -> dict[str, Grant]:
        """By slug, the valid links that a browser holds. Call it after `grant_of`."""
        links = link_cookies(connection) if _bearer_of(connection) is None else {}
        return {slug: grant for slug, token in links.items() if (grant := self.if_valid(token))}

    def if_valid(self, token: str | None) -> Grant | None:
        try:
            return self._tokens.verify(token)
        except Unauthenticated:
            return None

    def check_origin(self, connection: HTTPConnection) -> None:
        """A browser sends our cookie whichever page asks it to."""
        origin = connection.headers.get("origin")
        if origin is None:
            if connection.headers.get("sec-fetch-site") in ("cross-site", "same-site"):
                raise AccessDenied(
                    "The hub's cookie cannot be used by a page of another site. Send a token in "
                    "the Authorization header."
                )
        elif not is_own_origin(connection) and origin.lower() not in self._allowed_origins:
            raise AccessDenied(f"the origin {excerpt(origin)} is not in HUB_ALLOWED_ORIGINS")

    def _better_of(self, own: str | None, link: str, slug: str) -> str | None:
        """People act under their own name, unless the link allows more."""
        own_grant, link_grant = self.if_valid(own), self.if_valid(link)
        if own_grant is None or not own_grant.identity.may("read", slug):
            return link
        allows_more = link_grant is not None and any(
            link_grant.identity.may(right, slug) > own_grant.identity.may(right, slug)
            for right in RIGHTS
        )
        return link if allows_more else own


def link_cookies(connection: HTTPConnection) -> dict[str, str]:
    """By slug, the oldest first. Each costs a signature check, so only so many count."""
    found = [
        (name.removeprefix(LINK_COOKIE), token)
        for name, token in connection.cookies.items()
        if name.startswith(LINK_COOKIE)
    ]
    return dict(found[-2 * MAX_LINKS :])


def is_own_origin(connection: HTTPConnection) -> bool:
    """The scheme is left out, as a proxy may have taken the TLS off."""
    origin, host = connection.headers.get("origin"), connection.headers.get("host", "")
    return origin is None or origin.lower() in (f"http://{host.lower()}", f"https://{host.lower()}")


def _bearer_of(connection: HTTPConnection) -> str | None:
    if (header := connection.headers.get("authorization")) is None:
        return None
    scheme, _, token = header.partition(" ")
    if scheme.lower() == "bearer":
        return token.strip().encode("latin-1").decode(errors="replace")
    if COOKIE not in connection.cookies:  # With one, the header is a proxy's business.
        raise Unauthenticated(
            "The Authorization header is malformed. Write it as `Authorization: Bearer <token>`."
        )
    return None

"""Finds a request's token. A cookie counts only if the page that sent it is one that we trust."""

from collections.abc import Collection

from starlette.requests import HTTPConnection

from hub.access.claims import Grant
from hub.access.tokens import Tokens
from hub_protocol.errors import AccessDenied, Unauthenticated, excerpt

COOKIE = "hub_token"


class Credentials:
    def __init__(self, tokens: Tokens, allowed_origins: Collection[str]) -> None:
        self._tokens = tokens
        self._allowed_origins = allowed_origins

    def grant_of(self, connection: HTTPConnection) -> Grant:
        return self._tokens.verify(self.token_of(connection))

    def token_of(self, connection: HTTPConnection) -> str | None:
        if (header := connection.headers.get("authorization")) is not None:
            scheme, _, token = header.partition(" ")
            if scheme.lower() == "bearer":
                return token.strip().encode("latin-1").decode(errors="replace")
            if COOKIE not in connection.cookies:  # With one, the header is a proxy's business.
                raise Unauthenticated(
                    "The Authorization header is malformed. Write it as `Authorization: Bearer "
                    "<token>`."
                )
        if (cookie := connection.cookies.get(COOKIE)) is not None:
            self.check_origin(connection)
        return cookie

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


def is_own_origin(connection: HTTPConnection) -> bool:
    """The scheme is left out, as a proxy may have taken the TLS off."""
    origin, host = connection.headers.get("origin"), connection.headers.get("host", "")
    return origin is None or origin.lower() in (f"http://{host.lower()}", f"https://{host.lower()}")

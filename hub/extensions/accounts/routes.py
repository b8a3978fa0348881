"""The routes under `/accounts`, for people who are not signed in."""

import base64
import hmac
import re
from typing import Annotated
from urllib.parse import urlencode

import msgspec
from pydantic import BaseModel, Field, SecretStr
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from hub.api import SideTables
from hub.api.people import Audit, People
from hub.api.web import Web, json_reply, set_cookie
from hub.extensions.accounts import account_rows
from hub.extensions.accounts.names import Name, Username
from hub.extensions.accounts.oidc import Flow, Oidc, ProviderFailed
from hub.extensions.accounts.passwords import NewPassword, Password
from hub.extensions.accounts.sessions import Sessions
from hub.extensions.accounts.settings import AccountSettings
from hub_protocol import HubError

_FLOW_COOKIE, _FLOW_SECONDS = "hub_oidc", 600
_CALLBACK = "/accounts/oidc/callback"
_OWN_PAGE = re.compile(r"/(w/[a-z0-9._-]{1,63})?(\?[!-~]{0,500})?")


class SignIn(BaseModel):
    """A program asks for the token. A browser gets a cookie, which its scripts cannot read."""

    username: Annotated[str, Field(max_length=300)]
    password: Password
    return_token: bool = False


class Link(BaseModel):
    token: Annotated[SecretStr, Field(max_length=200)]


class Acceptance(Link):
    name: Name | None = None
    username: Username | None = None
    password: NewPassword
    return_token: bool = False


async def options(request: Request, settings: AccountSettings) -> Response:
    """Give {provider}: the name of the OpenID Connect provider, or null."""
    return json_reply({"provider": settings.oidc_name if settings.oidc_issuer else None})


async def sign_in(request: Request, web: Web, sessions: Sessions) -> Response:
    """Sign in with {username, password}. With return_token, it gives {id, token} and no cookie."""
    given = await web.body(request, SignIn)
    session = await sessions.sign_in(given.username, given.password, _address_of(request))
    return _signed_in(request, web, *session, given.return_token)


async def sign_out(request: Request, web: Web, people: People, audit: Audit) -> Response:
    """End the session that the cookie or the bearer token stands for, and remove the cookies."""
    await web.body(request, _Nothing)
    if (id := await people.end_session(web.token(request))) is not None:
        await audit.add(id, "sign_out")
    return web.sign_out(request, json_reply({}))


async def describe_invitation(request: Request, web: Web, tables: SideTables) -> Response:
    """Say what the {token} of an invitation or a reset link is for, without using it up."""
    secret = (await web.body(request, Link)).token.get_secret_value()
    found = await tables.run(account_rows.invitation_for, secret)
    return json_reply(
        {"is_reset": found.is_reset, "username": found.username, "email": found.email}
    )


async def accept(request: Request, web: Web, sessions: Sessions) -> Response:
    """Use an invitation or a reset link, with {token, name, username, password}, and sign in."""
    given = await web.body(request, Acceptance)
    secret, address = given.token.get_secret_value(), _address_of(request)
    session = await sessions.accept(secret, given.name, given.username, given.password, address)
    return _signed_in(request, web, *session, given.return_token)


async def start_oidc(request: Request, web: Web, oidc: Oidc) -> Response:
    """Send the browser to the OpenID Connect provider. It returns to the page ?next=."""
    page = request.query_params.get("next", "/")
    try:
        url, flow = await oidc.begin(web.url(request, _CALLBACK), page)
    except ProviderFailed as error:
        return _refused(request, web, error)
    kept = msgspec.json.encode(flow._replace(next=_own_page(page)))
    value = base64.urlsafe_b64encode(kept).decode().rstrip("=")
    return set_cookie(request, RedirectResponse(url, 303), _FLOW_COOKIE, value, _FLOW_SECONDS)


async def finish_oidc(
    request: Request, web: Web, oidc: Oidc, sessions: Sessions, audit: Audit
) -> Response:
    """Where the OpenID Connect provider sends the browser back to."""
    try:
        flow, code = _flow_of(request), request.query_params.get("code")
        if code is None:
            raise ProviderFailed("The sign-in was cancelled.")
    except ProviderFailed as error:  # Anyone can cause this at no cost, so it is not recorded.
        return _refused(request, web, error)
    how = f"with OpenID Connect, from {_address_of(request)}"
    try:
        account = await oidc.finish(web.url(request, _CALLBACK), flow, code)
        _, token = await sessions.start(account, how)
    except HubError as error:
        await audit.add(None, "sign_in.failed", None, f"{how}: {error.code}")
        return _refused(request, web, error)
    onward = RedirectResponse(web.url(request, _own_page(flow.next)), 303)
    return web.sign_in(request, set_cookie(request, onward, _FLOW_COOKIE, "", 0), token)


class _Nothing(BaseModel):
    pass


def _flow_of(request: Request) -> Flow:
    """The answer must be to a sign-in that this very browser began."""
    try:
        kept = base64.urlsafe_b64decode(request.cookies.get(_FLOW_COOKIE, "") + "==")
        flow = msgspec.json.decode(kept, type=Flow)
        state = request.query_params.get("state", "")
        if state and flow.nonce and hmac.compare_digest(flow.state.encode(), state.encode()):
            return flow
    except (ValueError, msgspec.DecodeError):
        pass
    raise ProviderFailed("This browser did not begin that sign-in, or took too long.")


def _own_page(page: str) -> str:
    return page if _OWN_PAGE.fullmatch(page) else "/"


def _refused(request: Request, web: Web, error: HubError) -> Response:
    return RedirectResponse(web.url(request, f"/?{urlencode({'refused': error.code})}"), 303)


def _signed_in(request: Request, web: Web, id: str, token: str, returns_token: bool) -> Response:
    if returns_token:
        return json_reply({"id": id, "token": token})
    return web.sign_in(request, json_reply({"id": id}), token)


def _address_of(request: Request) -> str:
    return request.client.host[:64] if request.client else "an unknown address"


ROUTES = (
    ("GET", "/options", options),
    ("POST", "/sign-in", sign_in),
    ("POST", "/sign-out", sign_out),
    ("POST", "/invitation", describe_invitation),
    ("POST", "/accept", accept),
    ("GET", "/oidc/start", start_oidc),
    ("GET", "/oidc/callback", finish_oidc),
)

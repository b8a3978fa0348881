"""Signing in with OpenID Connect: the authorization code flow, with PKCE, state and nonce."""

import asyncio
import logging
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from sqlalchemy import Connection

from hub.api import SideTables
from hub.api.people import People
from hub.api.sql import lock_until_commit
from hub.extensions.accounts import account_rows, names
from hub.extensions.accounts.account_rows import Account
from hub.extensions.accounts.settings import AccountSettings
from hub.extensions.accounts.side_tables import invitations
from hub_protocol import HubError, errors
from hub_protocol.addresses import is_local

logger = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 10
# So that a provider's changed endpoints and withdrawn keys are noticed.
_DISCOVERY_SECONDS = 3600


class ProviderFailed(HubError):
    """The provider is out of reach, or its answer does not check out."""

    code = "PROVIDER_FAILED"
    http_status = 502


class Flow(NamedTuple):
    """What a browser keeps while it is at the provider."""

    state: str
    nonce: str
    code_verifier: str
    next: str


class Oidc:
    def __init__(self, settings: AccountSettings, tables: SideTables, people: People) -> None:
        self._settings = settings
        self._tables = tables
        self._people = people
        self._client: Any = None
        self._made_at = 0.0

    async def begin(self, redirect_uri: str, next: str) -> tuple[str, Flow]:
        """It gives the provider's page to send the browser to."""
        client = await self._current_client()
        with _explaining():
            made = await client.create_authorization_url(redirect_uri)
            return made["url"], Flow(made["state"], made["nonce"], made["code_verifier"], next)

    async def finish(self, redirect_uri: str, flow: Flow, code: str) -> Account:
        client = await self._current_client()
        with _explaining():
            token = await client.fetch_access_token(
                redirect_uri, code=code, code_verifier=flow.code_verifier
            )
            options = {"iss": {"essential": True, "values": [self._settings.oidc_issuer]}}
            token["userinfo"] = await client.parse_id_token(token, flow.nonce, options)
            claims = dict(token["userinfo"])
            # Many providers leave the address and the groups out of the ID token.
            if "userinfo_endpoint" in client.server_metadata:
                more = await client.userinfo(token=token)
                if more.get("sub") != claims["sub"]:
                    raise ValueError("The user info is of another subject than the ID token.")
                claims |= more
        return await self._tables.run(self._account_for, claims)

    async def _current_client(self) -> Any:
        if self._settings.oidc_issuer is None:
            raise errors.OperationNotFound("This hub has no OpenID Connect provider.")
        if self._client is None or time.monotonic() - self._made_at > _DISCOVERY_SECONDS:
            self._client = await asyncio.to_thread(_new_client, self._settings)
            self._made_at = time.monotonic()
        return self._client

    def _account_for(self, connection: Connection, claims: Mapping[str, Any]) -> Account:
        lock_until_commit(connection, "accounts")
        subject, email = f"{self._settings.oidc_issuer} {claims['sub']}", _verified_email(claims)
        is_allowed = self._allows(claims, email)
        if (account := account_rows.find(connection, oidc_subject=subject)) is not None:
            if account.is_invited or is_allowed:
                return account
            raise _not_allowed()
        if email is not None and (account := account_rows.find(connection, email=email)):
            # An address may have passed to someone else. A change of provider is the operator's.
            if (account.oidc_subject or "").startswith(f"{self._settings.oidc_issuer} "):
                raise _not_allowed()
            if not (account.is_invited or is_allowed):
                raise _not_allowed()
            return account_rows.change(connection, account.id, {"oidc_subject": subject})
        invited = account_rows.waiting(connection, invitations.c.email == email) if email else []
        if not invited and not is_allowed:
            raise _not_allowed()
        login = str(claims.get("preferred_username") or email or claims.get("name") or "")
        id = invited[0].username if invited else None
        id = id or account_rows.free_username(
            connection, names.username_from(login.partition("@")[0]), self._people.is_in_use
        )
        for invitation in invited:
            account_rows.withdraw(connection, invitations.c.id == invitation.id)
        account = Account(
            id=id,
            name=names.printable(str(claims.get("name") or ""))[:60] or id,
            email=email,
            is_admin=any(each.is_admin for each in invited),
            is_invited=bool(invited),
            oidc_subject=subject,
            created_at=time.time(),
        )
        return account_rows.add(connection, account)

    def _allows(self, claims: Mapping[str, Any], email: str | None) -> bool:
        settings, groups = self._settings, claims.get(self._settings.oidc_groups_claim)
        domains = (each.lower().removeprefix("@") for each in settings.oidc_allowed_domains)
        if email is not None and email.rpartition("@")[2] in domains:
            return True
        held = groups if isinstance(groups, list) else [groups]
        return any(each in held for each in settings.oidc_allowed_groups)


def _new_client(settings: AccountSettings) -> Any:
    """It blocks, to import the library and to load the certificates."""
    import httpx2
    from authlib.integrations.starlette_client import OAuth

    issuer, secret = settings.oidc_issuer or "", settings.oidc_client_secret
    return OAuth().register(
        "provider",
        client_id=settings.oidc_client_id,
        client_secret=secret and secret.get_secret_value(),
        server_metadata_url=f"{issuer.rstrip('/')}/.well-known/openid-configuration",
        client_kwargs={
            "scope": " ".join(dict.fromkeys(["openid", *settings.oidc_scopes])),
            "code_challenge_method": "S256",
            "timeout": _TIMEOUT_SECONDS,
            "verify": httpx2.create_ssl_context(),
            "trust_env": not is_local(issuer),
        },
    )


@contextmanager
def _explaining() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Whatever a provider sends, and whichever library objects to it.
        logger.warning("Signing in with OpenID Connect failed: %s", errors.problem_of(repr(error)))
        raise ProviderFailed(
            "The sign-in provider did not confirm who you are. The hub's log has the cause."
        ) from None


def _verified_email(claims: Mapping[str, Any]) -> str | None:
    """Only the case is folded: a look-alike letter must not pass for an allowed domain."""
    email = str(claims.get("email") or "")
    is_verified = claims.get("email_verified") in (True, "true")
    return email.lower() if is_verified and email.isascii() and names.is_email(email) else None


def _not_allowed() -> errors.SignInFailed:
    return errors.SignInFailed("This account may not use the hub. Ask an admin for an invitation.")

"""Getting a token with a password, an invitation or a reset link."""

import asyncio
from typing import Any

from hub_client.blobs import post_json
from hub_client.transport import http_url
from hub_protocol import errors

_FRAGMENT = "/#invitation="


async def sign_in(url: str, username: str, password: str) -> str:
    """Get a token that has your rights. For a bot, make a personal token with it."""
    return await _token_from(url, "sign-in", {"username": username, "password": password})


async def accept_invitation(
    link: str, *, password: str, name: str | None = None, username: str | None = None
) -> str:
    """Open an account with an invitation's link, or set a new password with a reset link."""
    url, found, secret = link.strip().partition(_FRAGMENT)
    if not found:
        raise errors.ValidationError(f"the link of an invitation has {_FRAGMENT} in it")
    given = {"token": secret, "password": password, "name": name, "username": username}
    return await _token_from(url, "accept", given)


async def sign_out(url: str, token: str) -> None:
    """End the session that `sign_in` began."""
    await asyncio.to_thread(post_json, f"{http_url(url)}/accounts/sign-out", {}, token)


async def _token_from(url: str, route: str, body: dict[str, Any]) -> str:
    address = f"{http_url(url)}/accounts/{route}"
    return str(
        (await asyncio.to_thread(post_json, address, body | {"return_token": True}))["token"]
    )

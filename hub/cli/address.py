"""Finds the hub, and a token for it."""

import ipaddress
import os
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from hub.cli.options import settings_for
from hub.cli.secrets import read_secret
from hub.config import ADMIN_TOKEN_FILE, HubSettings
from hub.local_hub import ADDRESS_FILE, local_url, read_value
from hub_protocol.errors import Unauthenticated


class Address(NamedTuple):
    url: str
    token: str


def find_hub(url: str | None, token: str | None, data: Path | None) -> Address:
    # As when a script's variable is unset. Falling back would make a bot the admin.
    if (os.environ.get("HUB_TOKEN") if token is None else token) == "":
        raise Unauthenticated("the token in --token or HUB_TOKEN is empty")
    settings = settings_for(data, token=token)
    url, announced = find_url(url, settings), _announced(settings)
    if settings.token:
        return Address(url, settings.token.get_secret_value())
    # A mistyped --url must not hand the admin token to another machine.
    if url != announced and not _is_loopback(url):
        raise Unauthenticated(
            "A hub on another machine needs a token. Pass --token, or set HUB_TOKEN."
        )
    found, location = read_secret(settings, ADMIN_TOKEN_FILE)
    if found is None:
        raise Unauthenticated(
            f"There is no admin token in {location}. Start a hub with `hub serve`, or pass its "
            "folder as --data, or pass a token as --token or HUB_TOKEN."
        )
    return Address(url, found)


def find_url(url: str | None, settings: HubSettings) -> str:
    given = url or os.environ.get("HUB_URL") or _announced(settings)
    return given or local_url(settings.host, settings.port)


def _announced(settings: HubSettings) -> str | None:
    return None if settings.database else read_value(settings.data.expanduser() / ADDRESS_FILE)


def _is_loopback(url: str) -> bool:
    try:
        name = urlsplit(url).hostname
        return name in (None, "localhost") or ipaddress.ip_address(name or "").is_loopback
    except ValueError:
        return False

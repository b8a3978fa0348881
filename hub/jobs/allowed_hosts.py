"""Which hosts the operator allows the hub to reach."""

import ipaddress
from collections.abc import Iterable
from typing import NamedTuple
from urllib.parse import urlsplit

import httpx2

USUAL_PORTS = {"http": 80, "https": 443}


class HostRule(NamedTuple):
    """A `host` that starts with `*.` stands for the names under it. With no `port`, any will do."""

    host: str
    port: int | None

    @classmethod
    def parse(cls, text: str) -> "HostRule":
        is_wide, bare = text.startswith("*."), text.removeprefix("*.")
        try:
            url, port = httpx2.URL(f"http://{bare}"), urlsplit(f"//{bare}").port
        except (httpx2.InvalidURL, ValueError):
            url, port = httpx2.URL(), None
        host = _host_of(url)
        if (
            not host
            or port == 0
            or any(sign in bare for sign in "/?#@*%")
            or (is_wide and _is_ip(host))
        ):
            raise ValueError(
                f"{text!r} is not a host. Write example.org, *.example.org or host:8080"
            )
        return cls(f"*.{host}" if is_wide else host, port)


def is_allowed(url: httpx2.URL, rules: Iterable[HostRule]) -> bool:
    """By the name as written. It takes the very URL that is then used, so no parsers differ."""
    if url.scheme not in USUAL_PORTS or not (host := _host_of(url)):
        return False
    port = USUAL_PORTS[url.scheme] if url.port is None else url.port
    return any(
        rule.port in (None, port)
        and (
            host.endswith(rule.host[1:]) and not _is_ip(host)
            if rule.host.startswith("*.")
            else host == rule.host
        )
        for rule in rules
    )


def _host_of(url: httpx2.URL) -> str:
    return url.raw_host.decode("ascii").lower().removesuffix(".")


def _is_ip(host: str) -> bool:
    """Also in the older spellings that a resolver takes, which all end in a number."""
    try:
        return ipaddress.ip_address(host) is not None
    except ValueError:
        return host.rpartition(".")[2][:1].isdigit()

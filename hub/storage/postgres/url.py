"""A PostgreSQL URL as libpq reads it.

asyncpg knows some of libpq's options, and sends any other to the server as a setting, which the
server refuses. Those others are taken out here. No message quotes a value, as it may be a secret.
"""

import configparser
import logging
import os
import socket
import ssl
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

from hub.errors import StorageError
from hub.storage.postgres import tls

logger = logging.getLogger(__name__)

_USUAL_CONNECT_SECONDS = 5
_MAX_CONNECT_SECONDS = 60

# Each is followed by its default, and then by its other values.
_CHOICES = {
    "channel_binding": ("prefer", "disable", "require"),
    "gssencmode": ("prefer", "disable", "require"),
    "load_balance_hosts": ("disable", "random"),
    "sslcertmode": ("allow", "disable", "require"),
}
# The hub sets these itself, or they only permit what it does not do.
_WITHOUT_EFFECT = (
    "application_name",
    "client_encoding",
    "fallback_application_name",
    "max_protocol_version",
    "sslcompression",
)
# Leaving these out lets nobody in. Each has the value, if any, that asks for nothing.
_IGNORED = {
    "gssdelegation": "0",
    "oauth_ca_file": None,
    "oauth_client_id": None,
    "oauth_client_secret": None,
    "oauth_issuer": None,
    "oauth_scope": None,
    "scram_client_key": None,
    "scram_server_key": None,
    "sslkeylogfile": None,
    "sslsni": "1",
}
# libpq also takes these from a variable or a service file. asyncpg passes over them there.
_SECURITY_VARIABLES = {
    "channel_binding": "PGCHANNELBINDING",
    "gssencmode": "PGGSSENCMODE",
    "require_auth": "PGREQUIREAUTH",
    "requirepeer": "PGREQUIREPEER",
    "requiressl": "PGREQUIRESSL",
    "sslcertmode": "PGSSLCERTMODE",
    "sslcrldir": "PGSSLCRLDIR",
}
_TCP_OPTIONS = {
    "keepalives_idle": "TCP_KEEPIDLE" if hasattr(socket, "TCP_KEEPIDLE") else "TCP_KEEPALIVE",
    "keepalives_interval": "TCP_KEEPINTVL",
    "keepalives_count": "TCP_KEEPCNT",
    "tcp_user_timeout": "TCP_USER_TIMEOUT",
}


class Host(NamedTuple):
    """What is None is left to asyncpg, which looks at the URL and the `PG*` variables."""

    name: str | None
    port: int | None

    @property
    def is_tcp(self) -> bool:
        return self.name is not None and not self.name.startswith("/")


@dataclass(frozen=True)
class DatabaseUrl:
    """`dsn` is for asyncpg. `socket_options` has the arguments of `setsockopt` for each option."""

    dsn: str = field(repr=False)
    hosts: list[Host]
    shuffles_hosts: bool
    connect_timeout: float
    socket_options: dict[str, tuple[int, int, int]]
    tls: ssl.SSLContext | None
    wants_channel_binding: bool


def parse_url(url: str) -> DatabaseUrl:
    """It blocks, as it may read certificates."""
    base, _, query = url.partition("#")[0].partition("?")
    try:
        options = dict(parse_qsl("&".join(filter(None, query.split("&"))), strict_parsing=True))
    except ValueError:
        raise StorageError("Write each option of the database's URL as name=value.") from None
    _warn_of_options_elsewhere(options)
    chosen = {name: _choice(options, name) for name in _CHOICES}
    if options.pop("requiressl", "0") == "1":
        options.setdefault("sslmode", "require")
    if options.get("ssl") == "true":
        options.setdefault("sslmode", "require")
        del options["ssl"]

    hosts = _hosts(base, options)
    _refuse_what_cannot_be_done(options, chosen, hosts)
    _drop_what_is_not_used(options)
    wants_binding = chosen["channel_binding"] == "require"
    context = tls.verifying_context(options, wants_channel_binding=wants_binding)
    if addresses := options.pop("hostaddr", None):
        if (context and context.check_hostname) or tls.mode_of(options) == "verify-full":
            raise _refusal("hostaddr", "it checks a certificate against the host that it dials")
        hosts = _at_addresses(hosts, addresses.split(","))
    timeout = _integer(options, "connect_timeout", _USUAL_CONNECT_SECONDS)
    socket_options = _socket_options(options)
    return DatabaseUrl(
        dsn=f"{base}?{urlencode(options)}",
        hosts=hosts,
        shuffles_hosts=chosen["load_balance_hosts"] == "random",
        connect_timeout=timeout if 0 < timeout < _MAX_CONNECT_SECONDS else _MAX_CONNECT_SECONDS,
        socket_options=socket_options,
        tls=context,
        wants_channel_binding=wants_binding,
    )


def _hosts(base: str, options: dict[str, str]) -> list[Host]:
    try:
        listed = urlsplit(base).netloc.rpartition("@")[2]
        places = (listed or options.get("host", "")).split(",")
        ports = [int(each) if each else None for each in options.get("port", "").split(",")]
        hosts = []
        for place, port in zip(
            places, ports * len(places) if len(ports) == 1 else ports, strict=True
        ):
            is_bare_ipv6 = place.count(":") > 1 and not place.startswith("[")
            if listed or not (place.startswith("/") or is_bare_ipv6):
                parts = urlsplit(f"//{place}")
                name = place if parts.port is None else place.rpartition(":")[0]
                place, port = unquote(name.rstrip(":").strip("[]")), parts.port or port
            hosts.append(Host(place or None, port))
    except ValueError:
        raise StorageError(
            "Cannot read the host and port in the database's URL. Give one port, or one for each "
            "host, and percent-encode any of / ? # [ ] @ in the password."
        ) from None
    return hosts


def _at_addresses(hosts: list[Host], addresses: list[str]) -> list[Host]:
    if len(hosts) == 1 and hosts[0].name is None:
        hosts = hosts * len(addresses)
    if len(hosts) != len(addresses):
        raise StorageError("The database's URL needs one hostaddr for each host.")
    return [Host(at or host.name, host.port) for host, at in zip(hosts, addresses, strict=True)]


def _refuse_what_cannot_be_done(
    options: dict[str, str], chosen: dict[str, str], hosts: list[Host]
) -> None:
    is_tcp = all(host.is_tcp for host in hosts) or "hostaddr" in options
    if chosen["gssencmode"] == "require":
        raise _refusal("gssencmode=require", "it encrypts only with TLS")
    if chosen["channel_binding"] == "require" and not is_tcp:
        raise _refusal("channel_binding=require", "that needs a host name in the URL, for TLS")
    if chosen["sslcertmode"] == "require":
        raise _refusal("sslcertmode=require", "it cannot see whether a certificate was asked for")
    if chosen["sslcertmode"] == "disable" and tls.client_certificate(options):
        raise _refusal("sslcertmode=disable", "it sends the client certificate that it finds")
    if "require_auth" in options:
        raise _refusal("require_auth", "it answers whichever method the server asks for")
    if options.pop("requirepeer", None) and not is_tcp:  # libpq too ignores it over TCP.
        raise _refusal("requirepeer", "it does not check who owns a Unix socket")
    if options.pop("min_protocol_version", "3.0") != "3.0":
        raise _refusal("min_protocol_version", "it speaks version 3.0")
    if options.pop("replication", "0").lower() not in ("0", "false", "no", "off"):
        raise _refusal("replication", "it needs an ordinary connection")


def _refusal(option: str, reason: str) -> StorageError:
    return StorageError(
        f"The hub cannot honour {option} in the database's URL, because {reason}. Remove that "
        "option. To be sure of the server, use sslmode=verify-full."
    )


def _drop_what_is_not_used(options: dict[str, str]) -> None:
    for name in _WITHOUT_EFFECT:
        options.pop(name, None)
    for name, harmless in _IGNORED.items():
        if options.pop(name, harmless) != harmless:
            logger.warning("The hub ignores %s in the database's URL.", name)


def _warn_of_options_elsewhere(options: dict[str, str]) -> None:
    services = configparser.ConfigParser(interpolation=None)
    if service := options.get("service", ""):
        with suppress(configparser.Error, ValueError, RuntimeError):  # asyncpg says what is wrong.
            services.read(os.environ.get("PGSERVICEFILE") or Path.home() / ".pg_service.conf")
    for name, variable in _SECURITY_VARIABLES.items():
        value = services.get(service, name, fallback=None) or os.environ.get(variable)
        if name not in options and value not in (None, "", "0", "allow", "disable", "prefer"):
            logger.warning(
                "The hub reads %s only in the database's URL, and not in %s or a service file.",
                name,
                variable,
            )


def _socket_options(options: dict[str, str]) -> dict[str, tuple[int, int, int]]:
    keeps_alive = _integer(options, "keepalives", 1) != 0
    found = {"keepalives": (socket.SOL_SOCKET, socket.SO_KEEPALIVE, int(keeps_alive))}
    for name, constant in _TCP_OPTIONS.items():
        # As in libpq, 0 is the system's default, and an option that it lacks has no effect.
        if (value := _integer(options, name, 0)) > 0 and hasattr(socket, constant):
            found[name] = (socket.IPPROTO_TCP, getattr(socket, constant), value)
    return found


def _choice(options: dict[str, str], name: str) -> str:
    if (value := options.pop(name, _CHOICES[name][0])) not in _CHOICES[name]:
        raise StorageError(
            f"In the database's URL, {name} must be one of: {', '.join(_CHOICES[name])}."
        )
    return value


def _integer(options: dict[str, str], name: str, default: int) -> int:
    with suppress(ValueError):
        if abs(value := int(options.pop(name, default))) < 2**31:
            return value
    raise StorageError(f"In the database's URL, {name} must be a whole number below 2147483648.")

"""TLS for the options of libpq that asyncpg lacks. Everything here blocks.

asyncpg has no channel binding. That exists to expose a server in the middle, so
`channel_binding=require` is met with the other way to do so: checking the certificate and its name.
"""

import logging
import os
import ssl
from pathlib import Path

from hub.errors import StorageError

logger = logging.getLogger(__name__)

CHANNEL_BINDING_HINT = (
    "The hub has no channel binding, so for channel_binding=require it checks the server's "
    "certificate and name. Name the certificate's authority with sslrootcert, or do without "
    "the check with channel_binding=prefer."
)

# Where libpq looks for an option that the URL lacks: a variable, then a file in ~/.postgresql.
_DEFAULTS = {
    "sslmode": ("PGSSLMODE", None),
    "sslrootcert": ("PGSSLROOTCERT", "root.crt"),
    "sslcrl": ("PGSSLCRL", "root.crl"),
    "sslcert": ("PGSSLCERT", "postgresql.crt"),
    "sslkey": ("PGSSLKEY", "postgresql.key"),
    "ssl_min_protocol_version": ("PGSSLMINPROTOCOLVERSION", None),
    "ssl_max_protocol_version": ("PGSSLMAXPROTOCOLVERSION", None),
}


def mode_of(options: dict[str, str]) -> str | None:
    return _option(options, "sslmode")


def client_certificate(options: dict[str, str]) -> str | None:
    return _option(options, "sslcert")


def verifying_context(
    options: dict[str, str], *, wants_channel_binding: bool
) -> ssl.SSLContext | None:
    """None if asyncpg can make the right one itself. It takes `sslcrldir` out of the options."""
    roots, revoked = _option(options, "sslrootcert"), options.pop("sslcrldir", None)
    if mode_of(options) == "disable":
        if wants_channel_binding:
            raise StorageError("channel_binding=require needs TLS, but sslmode is disable.")
        return None
    if not (wants_channel_binding or revoked or roots == "system"):
        return None
    if wants_channel_binding:
        logger.info(
            "For channel_binding=require, the hub checks the database's certificate and name, as "
            "with sslmode=verify-full. It has no channel binding."
        )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.set_alpn_protocols(["postgresql"])
    try:
        if roots in (None, "system"):
            context.load_default_certs()
        else:
            context.load_verify_locations(roots)
            # Only an authority of one's own vouches for a server without its name.
            context.check_hostname = wants_channel_binding or mode_of(options) == "verify-full"
        if (revoked_file := _option(options, "sslcrl")) or revoked:
            context.load_verify_locations(revoked_file, revoked)
            context.verify_flags |= ssl.VERIFY_CRL_CHECK_CHAIN
        if certificate := client_certificate(options):
            key, password = _option(options, "sslkey"), options.get("sslpassword", "")
            context.load_cert_chain(certificate, key, lambda: password)
    except OSError as error:
        raise StorageError(
            f"Cannot read a file named by sslrootcert, sslcrl, sslcert or sslkey: {error}"
        ) from None
    context.minimum_version = _version(options, "ssl_min_protocol_version", "TLSv1.2")
    context.maximum_version = _version(options, "ssl_max_protocol_version", "MAXIMUM_SUPPORTED")
    return context


def _option(options: dict[str, str], name: str) -> str | None:
    variable, file = _DEFAULTS[name]
    if given := options.get(name) or os.environ.get(variable):
        return given
    # Unlike pathlib's, these two do not raise for a user without a home.
    path = os.path.expanduser(Path("~/.postgresql", file or ""))  # noqa: PTH111
    return path if file and os.path.exists(path) else None  # noqa: PTH110


def _version(options: dict[str, str], name: str, default: str) -> ssl.TLSVersion:
    try:
        return ssl.TLSVersion[(_option(options, name) or default).replace(".", "_")]
    except KeyError:
        raise StorageError(f"In the database's URL, write {name} as in TLSv1.3.") from None

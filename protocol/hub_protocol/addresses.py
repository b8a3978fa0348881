"""Which URLs name this machine. A proxy would take them for its own."""

import ipaddress
import re
from urllib.parse import urlsplit

# Resolvers also take short forms, such as 127.1.
_LOCAL_NAME = re.compile(r"(.+\.)?localhost\.?|127(\.[0-9]+){1,3}")


def is_local(url: str) -> bool:
    """Whether its host is loopback, or an address such as 0.0.0.0 that leads there."""
    try:
        if _LOCAL_NAME.fullmatch(host := urlsplit(url).hostname or ""):
            return True
        address = ipaddress.ip_address(host)
    except ValueError:
        return False
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_loopback or address.is_unspecified

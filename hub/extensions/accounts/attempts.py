"""Limits guesses at passwords. The counts are in a table, so a cluster's servers share them."""

import hashlib
import ipaddress
import math
import time
from contextlib import suppress

from sqlalchemy import Connection, delete, select, update

from hub.api.sql import insert, lock_until_commit
from hub.extensions.accounts.side_tables import attempts
from hub_protocol import errors

WINDOW_SECONDS = 15 * 60
# Someone who guesses from one address locks out only themselves.
MAX_FOR_NAME_AND_ADDRESS, MAX_FOR_NAME, MAX_FOR_ADDRESS = 10, 100, 100


def take(connection: Connection, login: str, address: str) -> None:
    """Before the password is checked, so that guesses which arrive together all count."""
    lock_until_commit(connection, "sign-in attempts")
    now, limits = time.time(), _limits(login, address)
    connection.execute(delete(attempts).where(attempts.c.expires_at <= now))
    for digest, count, expires_at in connection.execute(
        select(attempts).where(attempts.c.digest.in_(limits))
    ):
        if count >= limits[digest]:
            minutes = math.ceil((expires_at - now) / 60)
            raise errors.RateLimited(
                f"There have been too many wrong passwords. Try again in {minutes} min.",
                {"limit": "max_sign_in_attempts", "value": limits[digest]},
            )
    counting = insert(connection, attempts).on_conflict_do_update(
        index_elements=[attempts.c.digest], set_={"count": attempts.c["count"] + 1}
    )
    rows = [{"digest": it, "count": 1, "expires_at": now + WINDOW_SECONDS} for it in limits]
    connection.execute(counting, rows)


def give_back(connection: Connection, login: str, address: str) -> None:
    """A right password does not count."""
    lock_until_commit(connection, "sign-in attempts")
    counted = update(attempts).where(attempts.c.digest.in_(_limits(login, address)))
    connection.execute(counted.values(count=attempts.c["count"] - 1))


def forget(connection: Connection, login: str, address: str) -> None:
    """After a reset, which is how someone who is locked out gets back in."""
    of_the_name = [*_limits(login, address)][:2]
    connection.execute(delete(attempts).where(attempts.c.digest.in_(of_the_name)))


def _limits(login: str, address: str) -> dict[str, int]:
    with suppress(ValueError):  # One machine has a whole IPv6 network to choose from.
        if (parsed := ipaddress.IPv6Address(address)).ipv4_mapped is None:
            address = parsed.exploded[:19]
    keys = {
        f"both {address} {login}": MAX_FOR_NAME_AND_ADDRESS,
        f"name {login}": MAX_FOR_NAME,
        f"address {address}": MAX_FOR_ADDRESS,
    }
    return {hashlib.sha256(key.encode()).hexdigest(): most for key, most in keys.items()}

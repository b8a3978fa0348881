"""The rows of accounts and of invitations."""

import hashlib
import itertools
import secrets
import time
from collections.abc import Callable, Collection
from typing import Any

import msgspec
from sqlalchemy import ColumnElement, Connection, delete, func, select, update

from hub.api.people import Profile
from hub.api.sql import lock_until_commit
from hub.extensions.accounts.side_tables import accounts, invitations
from hub_protocol import errors

MAX_ACCOUNTS = 10_000
MAX_INVITATIONS = 1000

# Whether something other than an account has an id.
IsInUse = Callable[[Connection, str], bool]


class Account(msgspec.Struct, frozen=True, kw_only=True):
    id: str
    name: str
    email: str | None = None
    wants_email: bool = True
    is_admin: bool = False
    is_invited: bool = True
    password_hash: str | None = None
    oidc_subject: str | None = None
    created_at: float
    signed_in_at: float | None = None


class Invitation(msgspec.Struct, frozen=True, kw_only=True):
    """One that `is_reset` is for the account `username`."""

    id: str
    is_reset: bool = False
    username: str | None = None
    email: str | None = None
    is_admin: bool = False
    created_by: str
    expires_at: float


class AccountDirectory:
    def profiles(self, connection: Connection, ids: Collection[str]) -> dict[str, Profile]:
        rows = connection.execute(select(accounts).where(accounts.c.id.in_(ids))) if ids else ()
        return {
            row.id: Profile(row.name, row.email if row.wants_email else None, row.is_admin)
            for row in rows
        }


def find(connection: Connection, **equal: str) -> Account | None:
    row = connection.execute(select(accounts).filter_by(**equal)).first()
    return None if row is None else msgspec.convert(row, Account, from_attributes=True)


def get(connection: Connection, id: str) -> Account:
    if (account := find(connection, id=id)) is None:
        raise errors.PersonNotFound(f"There is no account {errors.excerpt(id)}.")
    return account


def by_login(connection: Connection, login: str) -> Account | None:
    return find(connection, email=login) if "@" in login else find(connection, id=login)


def listed(connection: Connection) -> list[Account]:
    rows = connection.execute(select(accounts))
    found = (msgspec.convert(row, Account, from_attributes=True) for row in rows)
    return sorted(found, key=lambda each: (each.name.casefold(), each.id))


def add(connection: Connection, account: Account) -> Account:
    lock_until_commit(connection, "accounts")
    if (connection.scalar(select(func.count()).select_from(accounts)) or 0) >= MAX_ACCOUNTS:
        raise errors.LimitExceeded.of("max_accounts", MAX_ACCOUNTS, "the hub has too many accounts")
    _check_is_free(connection, account.id, account.email)
    connection.execute(accounts.insert(), msgspec.structs.asdict(account))
    return account


def change(connection: Connection, id: str, fields: dict[str, Any]) -> Account:
    lock_until_commit(connection, "accounts")
    if fields.get("email") not in (None, get(connection, id).email):
        _check_is_free(connection, None, fields["email"])
    if fields:
        connection.execute(update(accounts).where(accounts.c.id == id).values(fields))
    if "password_hash" in fields:
        withdraw(connection, invitations.c.is_reset & (invitations.c.username == id))
    return get(connection, id)


def is_taken(connection: Connection, id: str, is_in_use: IsInUse) -> bool:
    is_promised = connection.scalar(select(func.count()).where(invitations.c.username == id))
    return bool(is_promised or find(connection, id=id) or is_in_use(connection, id))


def free_username(connection: Connection, stem: str, is_in_use: IsInUse) -> str:
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(each for each in names if not is_taken(connection, each, is_in_use))


def invite(connection: Connection, invitation: Invitation) -> str:
    """It gives the link's secret. An earlier link for the same person stops working."""
    lock_until_commit(connection, "accounts")
    withdraw(connection, invitations.c.expires_at <= time.time())
    if invitation.is_reset:
        get(connection, invitation.username or "")
    else:
        _check_is_free(connection, invitation.username, invitation.email)
    for column, value in (("username", invitation.username), ("email", invitation.email)):
        if value is not None:
            withdraw(connection, invitations.c[column] == value)
    if len(waiting(connection)) >= MAX_INVITATIONS:
        what = "too many invitations are waiting"
        raise errors.LimitExceeded.of("max_invitations", MAX_INVITATIONS, what)
    secret = secrets.token_urlsafe(32)
    row = msgspec.structs.asdict(invitation) | {"digest": _digest(secret)}
    connection.execute(invitations.insert(), row)
    return secret


def waiting(connection: Connection, *where: ColumnElement[bool]) -> list[Invitation]:
    query = select(invitations).where(invitations.c.expires_at > time.time(), *where)
    rows = connection.execute(query.order_by(invitations.c.id))
    return [msgspec.convert(row, Invitation, from_attributes=True) for row in rows]


def invitation_for(connection: Connection, secret: str) -> Invitation:
    for invitation in waiting(connection, invitations.c.digest == _digest(secret)):
        return invitation
    raise invalid_invitation()


def withdraw(connection: Connection, which: ColumnElement[bool]) -> int:
    return connection.execute(delete(invitations).where(which)).rowcount


def withdraw_all_of(connection: Connection, person: str) -> None:
    """Those that the person made, or that would let them in."""
    withdraw(connection, (invitations.c.created_by == person) | (invitations.c.username == person))


def invalid_invitation() -> errors.InvitationInvalid:
    return errors.InvitationInvalid(
        "This link does not work. It may be used up, or have expired. Ask an admin for a new one."
    )


def _check_is_free(connection: Connection, id: str | None, email: str | None) -> None:
    if id is not None and find(connection, id=id):
        raise errors.UsernameTaken(f"The username {id} is taken. Choose another.")
    if email is not None and find(connection, email=email):
        raise errors.UsernameTaken("An account has this e-mail address already.")


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()

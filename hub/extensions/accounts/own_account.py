"""What people do with their own account."""

from msgspec import Struct

from hub.api import MEMBER, Context, Namespace, SideTables
from hub.api.people import Audit, People, is_member, is_session
from hub.extensions.accounts import account_rows
from hub.extensions.accounts.account_rows import Account
from hub.extensions.accounts.names import Name
from hub.extensions.accounts.passwords import NewPassword, Password, Passwords
from hub.extensions.accounts.sessions import Sessions
from hub_protocol import errors

own_account = Namespace("accounts")


class Person(Struct):
    id: str
    name: str
    email: str | None
    wants_email: bool
    is_admin: bool
    has_password: bool
    disabled: bool
    created_at: float
    signed_in_at: float | None

    @classmethod
    def of(cls, account: Account, people: People) -> "Person":
        return cls(
            account.id,
            account.name,
            account.email,
            account.wants_email,
            account.is_admin,
            account.password_hash is not None,
            people.is_disabled(account.id),
            account.created_at,
            account.signed_in_at,
        )


class DirectoryEntry(Struct):
    id: str
    name: str
    disabled: bool


class Directory(Struct):
    people: list[DirectoryEntry]


@own_account.query(access=MEMBER, errors=[errors.PersonNotFound])
async def me(context: Context, tables: SideTables, people: People) -> Person:
    """Give your own account."""
    return Person.of(await tables.run(account_rows.get, _own_id(context)), people)


@own_account.query(access=MEMBER)
async def directory(tables: SideTables, people: People) -> Directory:
    """List everyone's id and name, to share a workspace with them."""
    found = await tables.read(account_rows.listed)
    return Directory([DirectoryEntry(it.id, it.name, people.is_disabled(it.id)) for it in found])


@own_account.mutation(access=MEMBER, errors=[errors.PersonNotFound])
async def update_profile(
    context: Context,
    tables: SideTables,
    people: People,
    name: Name | None = None,
    wants_email: bool | None = None,
) -> Person:
    """Change your name, or whether your inbox is also sent to you by e-mail."""
    given = {"name": name, "wants_email": wants_email}
    fields = {field: value for field, value in given.items() if value is not None}
    return Person.of(await tables.run(account_rows.change, _own_id(context), fields), people)


@own_account.mutation(access=MEMBER, errors=[errors.SignInFailed, errors.PersonNotFound])
async def change_password(
    context: Context,
    tables: SideTables,
    people: People,
    audit: Audit,
    sessions: Sessions,
    passwords: Passwords,
    password: Password,
    new_password: NewPassword,
) -> Person:
    """Change your password, and end your other sessions. Your personal tokens go on working."""
    if not is_session(context.identity):
        raise errors.AccessDenied("To change a password, sign in with it first.")
    id = context.identity.id
    try:
        await sessions.check_password(id, password, source := f"a session of {id}")
    except errors.SignInFailed:
        raise errors.SignInFailed("The present password is wrong.") from None
    hash = await passwords.hash(new_password, source)
    account = await tables.run(account_rows.change, id, {"password_hash": hash})
    await people.end_sessions(id, but=context)
    await audit.add(id, "password.changed")
    return Person.of(account, people)


def _own_id(context: Context) -> str:
    if not is_member(context.identity):
        raise errors.PersonNotFound("This token is an admin's, and has no account.")
    return context.identity.id

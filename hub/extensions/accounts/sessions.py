"""Signing in with a password, or with the link of an invitation or a reset."""

import time

from pydantic import SecretStr
from sqlalchemy import Connection

from hub.api import SideTables
from hub.api.people import Audit, People
from hub.api.sql import lock_until_commit
from hub.extensions.accounts import account_rows, attempts
from hub.extensions.accounts.account_rows import Account, Invitation
from hub.extensions.accounts.names import folded, username_from
from hub.extensions.accounts.passwords import Passwords
from hub.extensions.accounts.settings import AccountSettings
from hub.extensions.accounts.side_tables import invitations
from hub_protocol import errors
from hub_protocol.operations import invalid_input


class Sessions:
    """Its methods that sign someone in give their id and a token."""

    def __init__(
        self,
        tables: SideTables,
        people: People,
        audit: Audit,
        passwords: Passwords,
        settings: AccountSettings,
    ) -> None:
        self._tables = tables
        self._people = people
        self._audit = audit
        self._passwords = passwords
        self._lifetime = settings.session_lifetime

    async def sign_in(self, login: str, password: SecretStr, address: str) -> tuple[str, str]:
        account = await self.check_password(folded(login), password, address)
        return await self.start(account, f"with a password, from {address}")

    async def check_password(self, login: str, password: SecretStr, address: str) -> Account:
        def begin(connection: Connection) -> Account | None:
            attempts.take(connection, login, address)
            return account_rows.by_login(connection, login)

        account = await self._tables.run(begin)
        hash = account.password_hash if account else None
        is_right = await self._passwords.matches(password, hash, address)
        if account is None or not is_right or self._people.is_disabled(account.id):
            # A name that is nobody's is left out, as it may be a password in the wrong box.
            subject = account.id if account else None
            await self._audit.add(None, "sign_in.failed", subject, f"from {address}")
            raise _failed()
        await self._tables.run(attempts.give_back, login, address)
        return account

    async def start(self, account: Account, how: str) -> tuple[str, str]:
        id, is_admin = account.id, account.is_admin
        if self._people.is_disabled(id):
            raise _failed()
        token = await self._people.start_session(id, is_admin=is_admin, seconds=self._lifetime)
        now = await self._tables.run(account_rows.change, id, {"signed_in_at": time.time()})
        # A change that was made meanwhile has ended the sessions, but not this one.
        if (now.password_hash, now.is_admin) != (account.password_hash, is_admin):
            await self._people.end_session(token)
            raise _failed()
        await self._audit.add(id, "sign_in", None, how)
        return id, token

    async def accept(
        self, secret: str, name: str | None, username: str | None, password: SecretStr, address: str
    ) -> tuple[str, str]:
        invitation = await self._tables.run(account_rows.invitation_for, secret)
        if name is None and not invitation.is_reset:
            raise invalid_input([(["name"], "a new account needs a name")])
        hash = await self._passwords.hash(password, address)

        def use_up(connection: Connection) -> Account:
            lock_until_commit(connection, "accounts")
            account_rows.invitation_for(connection, secret)
            account_rows.withdraw(connection, invitations.c.id == invitation.id)
            if not invitation.is_reset:
                return self._open_account(connection, invitation, name or "", username, hash)
            attempts.forget(connection, id := invitation.username or "", address)
            return account_rows.change(connection, id, {"password_hash": hash})

        account = await self._tables.run(use_up)
        if invitation.is_reset:
            await self._people.end_sessions(account.id)
        action = "password.reset" if invitation.is_reset else "person.joined"
        await self._audit.add(account.id, action, None, f"by a link from {invitation.created_by}")
        return await self.start(account, f"with a link, from {address}")

    def _open_account(
        self,
        connection: Connection,
        invitation: Invitation,
        name: str,
        wanted: str | None,
        password_hash: str,
    ) -> Account:
        """Only an admin can give a newcomer an id that has rights or a past already."""
        is_in_use = self._people.is_in_use
        if invitation.username is not None:
            id = invitation.username
        elif wanted is None:
            id = account_rows.free_username(connection, username_from(name), is_in_use)
        elif account_rows.is_taken(connection, id := wanted, is_in_use):
            raise errors.UsernameTaken(f"The username {id} is taken. Choose another.")
        account = Account(
            id=id,
            name=name,
            email=invitation.email,
            is_admin=invitation.is_admin,
            password_hash=password_hash,
            created_at=time.time(),
        )
        return account_rows.add(connection, account)


def _failed() -> errors.SignInFailed:
    return errors.SignInFailed("The username or the password is wrong.")

"""People, for extensions: their sessions, their rights, and disabling them."""

from collections.abc import Collection, Mapping
from contextlib import suppress

from sqlalchemy import Connection

from hub.access.claims import SESSION_SCOPE, is_member
from hub.access.directory import DIRECTORY, Profile, profiles_in
from hub.access.tokens import Tokens
from hub.calls.call import credential_of
from hub.hooks import Contributions
from hub.storage import member_rows, token_rows
from hub.storage.member_rows import Membership
from hub.storage.side_tables import SideTables
from hub.storage.token_rows import TokenRecord
from hub_protocol import Context, Identity
from hub_protocol.errors import Unauthenticated
from hub_protocol.identity import ADMIN_SCOPE, MEMBER_SCOPE, Right

MAX_SESSIONS = 50


class People:
    """It checks no rights."""

    def __init__(self, tokens: Tokens, tables: SideTables, contributions: Contributions) -> None:
        self._tokens = tokens
        self._memberships = tokens.memberships
        self._tables = tables
        self._contributions = contributions

    def may(self, person: str, right: Right, slug: str) -> bool:
        """By their memberships alone."""
        return not self.is_disabled(person) and right in self._memberships.rights(person, slug)

    def members(self, slug: str) -> Mapping[str, Membership]:
        """By id, each one's `role` and `execute`."""
        return self._memberships.of_workspace(slug)

    def is_disabled(self, person: str) -> bool:
        return self._memberships.is_disabled(person)

    def profiles(self, connection: Connection, ids: Collection[str]) -> dict[str, Profile]:
        """Of those who have an account. It is for a transaction of the side tables."""
        return profiles_in(self._contributions.at(DIRECTORY), connection, ids)

    def is_in_use(self, connection: Connection, id: str) -> bool:
        """Whether a membership or a token of the hub's has this id, which a newcomer would gain."""
        holders = (each.identity.id for each in token_rows.mentioning(connection, id))
        return member_rows.has_any(connection, id) or id in holders or self.is_disabled(id)

    async def start_session(self, person: str, *, is_admin: bool, seconds: float) -> str:
        """A token with the scope `member`. The oldest sessions end if there are too many."""
        await self._tokens.revoke_all((await self._sessions(person))[: 1 - MAX_SESSIONS])
        scopes = [MEMBER_SCOPE, SESSION_SCOPE, *[ADMIN_SCOPE] * is_admin]
        token, _ = await self._tokens.create(Identity(id=person, scopes=scopes), seconds, None)
        return token

    async def end_session(self, token: str | None) -> str | None:
        """It gives whose it was, or None if the token is no valid session."""
        with suppress(Unauthenticated):
            if token and is_session(identity := self._tokens.verify(token).identity):
                await self._tokens.revoke_token(token)
                return identity.id
        return None

    async def end_sessions(self, person: str, *, but: Context | None = None) -> None:
        """All but the one that makes this call. Personal tokens go on."""
        kept = credential.grant.token_id if (credential := credential_of(but)) else None
        await self._tokens.revoke_all(
            each for each in await self._sessions(person) if each.token_id != kept
        )

    async def disable(self, person: str, by: Context) -> list[str]:
        """End all that the person has. It gives the workspaces that `by` now owns instead."""

        async def both() -> list[str]:
            try:
                change = member_rows.set_disabled
                return await self._memberships.change(change, by.identity.id, person, True)
            finally:  # This works on a full disk too.
                await self._tokens.revoke_actor(person)

        return await self._tokens.shielded(both())

    async def enable(self, person: str, by: Context) -> None:
        change = self._memberships.change(member_rows.set_disabled, by.identity.id, person, False)
        await self._tokens.shielded(change)

    async def _sessions(self, person: str) -> list[TokenRecord]:
        """The oldest first."""
        valid = self._tokens.valid_among(await self._tables.run(token_rows.mentioning, person))
        own = (each for each in valid if each.identity.id == person and is_session(each.identity))
        return sorted(own, key=lambda each: each.created_at)


def is_session(identity: Identity) -> bool:
    return is_member(identity) and SESSION_SCOPE in identity.scopes

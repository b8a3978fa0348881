"""Every membership, in memory, so that checking a token waits for nothing."""

import asyncio
from collections.abc import Callable, Mapping
from typing import TypeVar, TypeVarTuple

from msgspec.structs import replace
from sqlalchemy import Connection

from hub.access.claims import CREATOR_SCOPE, Grant
from hub.bus.ports import Peers
from hub.storage import member_rows, token_rows
from hub.storage.dialects import lock_until_commit
from hub.storage.member_rows import Membership, Roster
from hub.storage.side_tables import SideTables
from hub_protocol import Identity
from hub_protocol.identity import EVERYONE, Delegation, Right, claim_for, rights_in, rights_of

_T = TypeVar("_T")
_Args = TypeVarTuple("_Args")

_PREFIX = "workspace:"


class Memberships:
    """`on_change` is called when anyone's rights may have changed."""

    def __init__(self, tables: SideTables, peers: Peers, on_change: Callable[[], None]) -> None:
        self._tables = tables
        self._peers = peers
        self._on_change = on_change
        self._roster = Roster({}, {}, set())
        # By member, and under EVERYONE for those who have no membership of their own.
        self._resources: dict[str, dict[str, list[str]]] = {}
        self._updating = asyncio.Lock()
        peers.follow("revocations", self.load)

    async def load(self) -> None:
        async with self._updating:
            self._adopt(await self._tables.run(member_rows.roster))

    async def change(self, work: Callable[[Connection, *_Args], _T], *args: *_Args) -> _T:
        """Run a function of `member_rows`. On return it is in force on every working server."""

        def transaction(connection: Connection) -> tuple[_T, Roster]:
            lock_until_commit(connection, "members")
            result = work(connection, *args)
            token_rows.note_change(connection)
            return result, member_rows.roster(connection)

        async with self._updating:
            result, roster = await self._tables.run(transaction)
            self._adopt(roster)
        await self._peers.announce("revocations")
        return result

    def of_workspace(self, slug: str) -> Mapping[str, Membership]:
        return self._roster.by_slug.get(slug, {})

    def is_disabled(self, member: str | None) -> bool:
        return member in self._roster.disabled

    def rights(self, member: str, slug: str) -> set[Right]:
        members = self.of_workspace(slug)
        held = filter(None, (members.get(member), members.get(EVERYONE)))
        return {right for each in held for right in rights_of(*each)}

    def resolve(self, grant: Grant) -> Grant:
        """With the rights that it has now. It is the same object if they have not changed."""
        if (person := grant.person) is None:
            return grant
        signed, resources = grant.claims or grant.identity, self._resources_of(person)
        if grant.delegation is not None:
            identity = _delegated(signed.id, resources, grant.delegation)
        else:
            identity = replace(signed, resources=_merged(resources, signed.resources))
        if grant.claims is not None and identity == grant.identity:
            return grant
        return grant._replace(identity=identity, claims=signed)

    def _resources_of(self, member: str) -> dict[str, list[str]]:
        by_member = self._roster.by_member
        member = member if member in by_member else EVERYONE
        if member not in self._resources:
            slugs = sorted({*by_member.get(member, ()), *by_member.get(EVERYONE, ())})
            self._resources[member] = {
                _PREFIX + slug: claim_for(self.rights(member, slug)) for slug in slugs
            }
        return self._resources[member]

    def _adopt(self, roster: Roster) -> None:
        if roster != self._roster:
            self._roster, self._resources = roster, {}
            self._on_change()


def _merged(held: dict[str, list[str]], claimed: dict[str, list[str]]) -> dict[str, list[str]]:
    if not claimed:
        return held
    both = held.keys() & claimed.keys()
    joined = {name: claim_for(rights_in(held[name]) | rights_in(claimed[name])) for name in both}
    return held | claimed | joined


def _delegated(id: str, held: dict[str, list[str]], delegation: Delegation) -> Identity:
    most, slugs = rights_of(delegation.role, delegation.execute), delegation.workspaces
    resources = {
        name: claim_for(rights_in(claim) & most)
        for name, claim in held.items()
        if slugs is None or name.removeprefix(_PREFIX) in slugs
    }
    scopes = [CREATOR_SCOPE] if slugs is None and "write" in most else []
    return Identity(id=id, scopes=scopes, resources=resources)

"""`members.*`: who has which role in a workspace."""

from functools import partial
from typing import Annotated

from msgspec import Struct
from pydantic import Field
from sqlalchemy import Connection

from hub.access.claims import is_member, require
from hub.access.directory import DIRECTORY, INBOX, Notice, profiles_in
from hub.access.tokens import Tokens
from hub.calls.call import outlast_workspace
from hub.calls.fields import Id, Slug
from hub.calls.rights import READ, SHARE
from hub.hooks import Contributions
from hub.storage import member_rows
from hub.storage.member_rows import Membership
from hub.storage.side_tables import SideTables
from hub.storage.workspace_key import WorkspaceKey
from hub.workspaces import WorkspaceRegistry
from hub_protocol import Context, Namespace, errors
from hub_protocol.identity import EVERYONE, ROLES, Role
from hub_protocol.operations import invalid_input

members = Namespace("members")

User = Annotated[Id, Field(description="A person's id, or * for everyone on the hub")]


class Member(Struct):
    """`name` is null for an id that has no account."""

    user: str
    role: Role
    execute: bool
    name: str | None
    disabled: bool


class Members(Struct):
    members: list[Member]


class MemberList:
    """A workspace's members, with their names."""

    def __init__(
        self,
        tokens: Tokens,
        tables: SideTables,
        workspaces: WorkspaceRegistry,
        contributions: Contributions,
    ) -> None:
        self.memberships = tokens.memberships
        self._tokens = tokens
        self._tables = tables
        self._workspaces = workspaces
        self._contributions = contributions

    async def key_of(self, slug: str) -> WorkspaceKey:
        async with self._workspaces.use(slug) as loaded:
            return loaded.key

    async def of(self, slug: str) -> Members:
        held, directories = self.memberships.of_workspace(slug), self._contributions.at(DIRECTORY)
        profiles = await self._tables.run(partial(profiles_in, directories), [*held])
        names = {id: profile.name for id, profile in profiles.items()}
        found = [
            Member(id, *membership, names.get(id), self.memberships.is_disabled(id))
            for id, membership in held.items()
        ]
        return Members(sorted(found, key=lambda each: (-ROLES.index(each.role), each.user)))

    async def check_spelling(self, user: str) -> None:
        """Otherwise the role goes to an id that looks like the account's, and is nobody's."""
        if (meant := user.strip().removeprefix("@").lower()) != user:
            directories = self._contributions.at(DIRECTORY)
            if await self._tables.run(partial(profiles_in, directories), [meant]):
                raise invalid_input([(["user"], f"write the username as {meant}")])

    async def set(self, context: Context, slug: str, user: str, new: Membership | None) -> Members:
        key, actor = await self.key_of(slug), context.identity.id
        inboxes = self._contributions.at(INBOX)

        def change(connection: Connection) -> None:
            old = member_rows.set_member(connection, actor, key, user, new)
            if old is None and new is not None and user not in (actor, EVERYONE):
                known = [actor] if is_member(context.identity) else []
                profile = profiles_in(self._contributions.at(DIRECTORY), connection, known)
                name = profile[actor].name if profile else actor
                for inbox in inboxes:
                    inbox.add(connection, [Notice(user, "invitation", key, actor, name, new.role)])

        outlast_workspace(context)  # The caller may be giving up their own role.
        await self._tokens.shielded(self.memberships.change(change))
        for inbox in inboxes:
            inbox.wake()
        return await self.of(slug)


@members.query(name="list", access=READ)
async def list_all(member_list: MemberList, workspace: Slug) -> Members:
    """List the people who have a role in a workspace. Their ids can be mentioned in comments."""
    await member_list.key_of(workspace)
    return await member_list.of(workspace)


@members.mutation(name="set", access=SHARE, errors=[errors.Refused])
async def set_role(
    context: Context,
    member_list: MemberList,
    workspace: Slug,
    user: User,
    role: Role,
    execute: Annotated[bool, Field(description="They may run code on the hub's machine")] = False,
) -> Members:
    """Add a member, or change a member's role. It takes effect on open sockets too."""
    if user == EVERYONE and role == "owner":
        raise invalid_input([(["role"], "everyone cannot be an owner")])
    old = member_list.memberships.of_workspace(workspace).get(user)
    if old is None:
        await member_list.check_spelling(user)
    if execute and not (old and old.execute):
        require_may_lend_execute(context, workspace)
    return await member_list.set(context, workspace, user, Membership(role, execute))


@members.mutation(access=READ, errors=[errors.Refused])
async def remove(context: Context, member_list: MemberList, workspace: Slug, user: User) -> Members:
    """Take a member's role away. Only an owner may remove others, and anyone may leave."""
    if user == EVERYONE or not (is_member(context.identity) and user == context.identity.id):
        require(context.identity, "share", workspace)
    return await member_list.set(context, workspace, user, None)


def require_may_lend_execute(context: Context, slug: str) -> None:
    """Anyone can own a workspace, and running code is a shell on the hub's machine."""
    if not context.identity.may("execute", slug):
        raise errors.AccessDenied(
            "Only an admin, or an owner who may run code here, can let someone run code.",
            {"right": "execute", "resource": f"workspace:{slug}"},
        )

"""Who has which role in which workspace. A change keeps every owned workspace owned."""

import time
from collections.abc import Collection, Mapping
from typing import NamedTuple

from sqlalchemy import Connection, delete, func, select, update

from hub.storage import audit_rows
from hub.storage.dialects import insert, upsert
from hub.storage.tables import disabled_members, memberships
from hub.storage.workspace_key import WorkspaceKey, in_workspace
from hub_protocol import errors
from hub_protocol.identity import Role

MAX_MEMBERS = 1000

_IS_OWNER = memberships.c.role == "owner"
_IS_ENABLED = memberships.c.member.not_in(select(disabled_members.c.member))


class Membership(NamedTuple):
    role: Role
    execute: bool = False

    def __str__(self) -> str:
        return f"{self.role}, may run code" if self.execute else self.role


class Roster(NamedTuple):
    """The memberships of the workspaces that exist, by slug and by member."""

    by_slug: dict[str, dict[str, Membership]]
    by_member: dict[str, dict[str, Membership]]
    disabled: set[str]


def roster(connection: Connection) -> Roster:
    found = Roster({}, {}, set(connection.scalars(select(disabled_members.c.member))))
    query = select(*memberships.c["workspace", "member", "role", "execute"])
    for slug, member, role, execute in connection.execute(query.where(~memberships.c.is_deleted)):
        membership = Membership(role, execute)
        found.by_slug.setdefault(slug, {})[member] = membership
        found.by_member.setdefault(member, {})[slug] = membership
    return found


def set_member(
    connection: Connection, actor: str, key: WorkspaceKey, member: str, new: Membership | None
) -> Membership | None:
    """None removes the member. It gives what they had before."""
    here = in_workspace(memberships, key)
    rows = connection.execute(select(*memberships.c["member", "role", "execute"]).where(here))
    members = {id: Membership(role, execute) for id, role, execute in rows}
    if (old := members.get(member)) == new:
        return old
    if old is None and len(members) >= MAX_MEMBERS:
        raise errors.LimitExceeded.of("max_members", MAX_MEMBERS, "the workspace is full")
    if (new is None or new.role != "owner") and _enabled_owners(connection, key) == [member]:
        raise errors.Refused(
            f"{errors.excerpt(member)} is the only owner. Make someone else an owner first."
        )
    if new is None:
        connection.execute(delete(memberships).where(here, memberships.c.member == member))
        audit_rows.add(connection, actor, "member.removed", member, None, key)
    else:
        _put(connection, key, member, new, is_deleted=False)
        audit_rows.add(connection, actor, "member.set", member, str(new), key)
    return old


def add_first_owner(connection: Connection, actor: str, key: WorkspaceKey, owner: str) -> None:
    """A repeat of a creation gives nothing back to a creator who has been removed since."""
    if not connection.scalar(select(func.count()).where(in_workspace(memberships, key))):
        set_member(connection, actor, key, owner, Membership("owner"))


def set_disabled(connection: Connection, actor: str, member: str, is_disabled: bool) -> list[str]:
    """`actor` becomes an owner of each workspace that would have none. It gives their slugs."""
    if not is_disabled:
        enabling = delete(disabled_members).where(disabled_members.c.member == member)
        if connection.execute(enabling).rowcount:
            audit_rows.add(connection, actor, "person.enabled", member)
        return []
    disabling = insert(connection, disabled_members).on_conflict_do_nothing()
    if connection.execute(disabling.values(member=member, disabled_at=time.time())).rowcount:
        audit_rows.add(connection, actor, "person.disabled", member)
    taken_over = []
    owned = select(*memberships.c["workspace", "created_at", "is_deleted"])
    for slug, created_at, is_deleted in connection.execute(
        owned.where(memberships.c.member == member, _IS_OWNER)
    ).all():
        if not _enabled_owners(connection, key := WorkspaceKey(slug, created_at)):
            _put(connection, key, actor, Membership("owner"), is_deleted=is_deleted)
            audit_rows.add(connection, actor, "member.set", actor, "owner", key)
            taken_over += [] if is_deleted else [slug]
    return taken_over


def workspaces_with_members(connection: Connection) -> dict[WorkspaceKey, bool]:
    """Each with whether it is marked as deleted."""
    query = select(*memberships.c["workspace", "created_at", "is_deleted"]).distinct()
    return {
        WorkspaceKey(slug, at): is_deleted for slug, at, is_deleted in connection.execute(query)
    }


def mark_deleted(connection: Connection, keys: Mapping[WorkspaceKey, bool]) -> None:
    for key, is_deleted in keys.items():
        marking = update(memberships).values(is_deleted=is_deleted)
        connection.execute(marking.where(in_workspace(memberships, key)))


def owned_by(connection: Connection, member: str) -> Collection[WorkspaceKey]:
    """The deleted ones too."""
    query = select(*memberships.c["workspace", "created_at"])
    rows = connection.execute(query.where(memberships.c.member == member, _IS_OWNER))
    return {WorkspaceKey(*row) for row in rows}


def has_any(connection: Connection, member: str) -> bool:
    return connection.scalar(select(func.count()).where(memberships.c.member == member)) != 0


def _enabled_owners(connection: Connection, key: WorkspaceKey) -> list[str]:
    query = select(memberships.c.member).where(in_workspace(memberships, key))
    return [*connection.scalars(query.where(_IS_OWNER, _IS_ENABLED))]


def _put(
    connection: Connection, key: WorkspaceKey, member: str, new: Membership, *, is_deleted: bool
) -> None:
    fields = new._asdict() | {"is_deleted": is_deleted}
    upsert(connection, memberships, key._asdict() | {"member": member}, fields)

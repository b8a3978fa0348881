"""Who a session is, and what it may do."""

from collections.abc import Collection, Iterable
from typing import Literal, get_args

from msgspec import Struct

from hub_protocol.values import Id

Right = Literal["read", "comment", "propose", "write", "execute", "manage", "share"]
Role = Literal["viewer", "commenter", "proposer", "editor", "owner"]

RIGHTS: tuple[Right, ...] = get_args(Right)
# From the lowest. Each has the rights of those before it.
ROLES: tuple[Role, ...] = get_args(Role)

ADMIN_SCOPE = "admin"
# The token has the rights of its id's memberships.
MEMBER_SCOPE = "member"
# In a membership, it stands for every token that has the scope `member`.
EVERYONE = "*"
# Beside `write`, it takes `manage` away. Released programs know an editor only by `write`.
EDIT_ONLY = "edit_only"

_ADDED_BY_ROLE: dict[Role, tuple[Right, ...]] = {
    "viewer": ("read",),
    "commenter": ("comment",),
    "proposer": ("propose",),
    "editor": ("write",),
    "owner": ("manage", "share"),
}


class Identity(Struct, frozen=True, kw_only=True):
    """A token's claims. `resources` maps `workspace:<slug>` or `workspace:*` to rights."""

    id: Id
    scopes: list[str] = []
    resources: dict[str, list[str]] = {}

    def has_scope(self, scope: str) -> bool:
        """`spoke:*` stands for every scope that starts with `spoke:`, and so on."""
        kind, colon, _ = scope.partition(":")
        return any(
            each in (ADMIN_SCOPE, scope, f"{kind}{colon}*" if colon else scope)
            for each in self.scopes
        )

    def may(self, right: Right, slug: str) -> bool:
        return (
            ADMIN_SCOPE in self.scopes
            or _grants(self.resources.get(f"workspace:{slug}", ()), right)
            or _grants(self.resources.get("workspace:*", ()), right)
        )


class Delegation(Struct, frozen=True, kw_only=True):
    """The most that a personal token gets of its owner's rights. No `workspaces` means all."""

    owner: str
    role: Role
    execute: bool = False
    workspaces: list[str] | None = None


def rights_of(role: Role, execute: bool = False) -> set[Right]:
    rights = {it for each in ROLES[: ROLES.index(role) + 1] for it in _ADDED_BY_ROLE[each]}
    return rights | {"execute"} if execute else rights


def role_for(rights: Collection[Right]) -> Role | None:
    """The highest role that these rights cover."""
    return next((role for role in reversed(ROLES) if rights_of(role).issubset(rights)), None)


def rights_in(claim: Collection[str]) -> set[Right]:
    """All that one entry of `resources` grants."""
    return {right for right in RIGHTS if _grants(claim, right)}


def claim_for(rights: Iterable[Right]) -> list[str]:
    """The entry of `resources` that grants these."""
    claim: list[str] = sorted({*rights}, key=RIGHTS.index)
    return [*claim, EDIT_ONLY] if "write" in claim and "manage" not in claim else claim


def _grants(claim: Collection[str], right: Right) -> bool:
    if right in claim:
        return True
    if right == "manage":
        return "write" in claim and EDIT_ONLY not in claim
    return right in ("comment", "propose") and "write" in claim

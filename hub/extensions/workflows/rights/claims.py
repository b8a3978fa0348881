"""What an operation needs, what a runner grants, and the rights that follow from both."""

from collections.abc import Iterable
from typing import Annotated, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from hub.api import Id
from hub_protocol import Identity
from hub_protocol.identity import ADMIN_SCOPE, RIGHTS, Right, claim_for, rights_in, rights_of
from hub_protocol.operations import Declaration

_MAX_ENTRIES = 200


class RunGrant(BaseModel):
    """Rights of your own that you lend to one run. workflows.validate gives it as rights.grant."""

    model_config = ConfigDict(extra="forbid")

    reviewed: str = Field(max_length=100, description="Names the steps as you have seen them")
    scopes: list[Id] = Field(default=[], max_length=_MAX_ENTRIES)
    resources: dict[Annotated[str, Field(pattern=r"^workspace:", max_length=100)], list[Right]] = (
        Field(
            default={},
            max_length=_MAX_ENTRIES,
            description="Rights by workspace:<slug> or workspace:*",
        )
    )


class Needs(NamedTuple):
    """What one call needs. `workspace` is `*` if it could be any."""

    scopes: tuple[str, ...] = ()
    right: Right | None = None
    workspace: str = ""

    @classmethod
    def of(cls, declaration: Declaration, workspace: str | None) -> "Needs":
        """By the rule that the hub applies to the call."""
        access = declaration.access
        right = access and access.right
        if access is None:
            right = "write" if declaration.type == "mutation" else "read"
        scopes = tuple(access.scopes) if access else ()
        return cls(scopes, right, workspace) if right and workspace else cls(scopes)

    def are_met_by(self, identity: Identity) -> bool:
        has_right = self.right is None or identity.may(self.right, self.workspace)
        return has_right and all(map(identity.has_scope, self.scopes))

    def described(self) -> str:
        parts = [f"the scope {scope}" for scope in self.scopes]
        if self.right is not None:
            where = "any workspace" if self.workspace == "*" else f"workspace {self.workspace}"
            parts.append(f"the {self.right} right on {where}")
        return " and ".join(parts) or "access to your own calls"


def acts_on_own_calls(operation: str) -> bool:
    """These go by the caller's id, so they reach beyond a workspace with no right at all."""
    return operation.startswith("calls.")


def grant_of(reviewed: str, needs: Iterable[Needs]) -> RunGrant:
    grant = RunGrant(reviewed=reviewed)
    for each in needs:
        grant.scopes += (scope for scope in each.scopes if scope not in grant.scopes)
        if each.right is not None:
            rights = grant.resources.setdefault(f"workspace:{each.workspace}", [])
            rights += [] if each.right in rights else [each.right]
    return grant


def confined(workspace: str, granted: Identity) -> Identity:
    """What any editor of the workspace may do, and what has been granted."""
    name = f"workspace:{workspace}"
    here = {name: claim_for(rights_of("editor") | rights_in(granted.resources.get(name, ())))}
    return Identity(id=granted.id, scopes=granted.scopes, resources=granted.resources | here)


def shared_rights(one: Identity, other: Identity) -> Identity:
    """Those that both have, under the id of `one`."""
    if one == other or other.has_scope(ADMIN_SCOPE):
        return one
    scopes = [*filter(other.has_scope, one.scopes), *filter(one.has_scope, other.scopes)]
    resources: dict[str, list[str]] = {}
    for name in one.resources.keys() | other.resources.keys():
        slug = name.removeprefix("workspace:")
        rights = claim_for(it for it in RIGHTS if one.may(it, slug) and other.may(it, slug))
        if slug != name and rights:
            resources[name] = rights
    return Identity(id=one.id, scopes=[*dict.fromkeys(scopes)], resources=resources)

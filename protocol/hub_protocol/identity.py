"""Who a session is, and what it may do."""

from typing import Literal

from msgspec import Struct

from hub_protocol.values import Id

Right = Literal["read", "write", "execute"]

ADMIN_SCOPE = "admin"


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
            or right in self.resources.get(f"workspace:{slug}", ())
            or right in self.resources.get("workspace:*", ())
        )

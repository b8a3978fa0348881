"""A workspace's members and guest links."""

from collections.abc import Sequence

from hub_client.namespace_client import NamespaceClient
from hub_protocol.identity import Role
from hub_protocol.values import JsonObject


class Members(NamespaceClient):
    """`Client.members`. Each method gives all the members, with `user`, `role` and `name`."""

    _namespace = "members"

    async def list(self) -> Sequence[JsonObject]:
        return [*(await self._call("list"))["members"]]

    async def set(self, user: str, role: Role, *, execute: bool = False) -> Sequence[JsonObject]:
        """Add someone, or change their role. The user `*` is everyone on the hub."""
        return [*(await self._call("set", user=user, role=role, execute=execute))["members"]]

    async def remove(self, user: str) -> Sequence[JsonObject]:
        return [*(await self._call("remove", user=user))["members"]]


class Links(NamespaceClient):
    """`Client.links`."""

    _namespace = "links"

    async def create(
        self,
        role: Role = "viewer",
        *,
        execute: bool = False,
        expires_in: float | None = None,
        label: str | None = None,
    ) -> JsonObject:
        """Make a guest link. The result has its `url`, its `token` and its `token_id`."""
        made = await self._call(
            "create", role=role, execute=execute, expires_in=expires_in, label=label
        )
        page = f"{self._session.transport.http_url}/w/{self._session.workspace}"
        return made | {"url": f"{page}?token={made['token']}"}

    async def list(self) -> Sequence[JsonObject]:
        return [*(await self._call("list"))["links"]]

    async def revoke(self, token_id: str) -> None:
        await self._call("revoke", token_id=token_id)

"""Accounts and personal tokens."""

from collections.abc import Sequence

from hub_client.namespace_client import NamespaceClient
from hub_protocol.identity import Role
from hub_protocol.values import JsonObject


class Accounts(NamespaceClient):
    """`Connection.accounts`. The methods from `invite` on are for admins."""

    _namespace = "accounts"

    async def me(self) -> JsonObject:
        return await self._call("me")

    async def directory(self) -> Sequence[JsonObject]:
        """Everyone's `id` and `name`."""
        return [*(await self._call("directory"))["people"]]

    async def change_password(self, password: str, new_password: str) -> None:
        """It ends your other sessions."""
        await self._call("change_password", password=password, new_password=new_password)

    async def create_token(
        self,
        name: str,
        *,
        role: Role = "editor",
        execute: bool = False,
        workspaces: Sequence[str] | None = None,
        expires_in: float | None = None,
    ) -> JsonObject:
        """Make a `token` for a bot of your own. It has no more rights than you, or `role`."""
        return await self._call(
            "tokens.create_personal",
            name=name,
            role=role,
            execute=execute,
            workspaces=None if workspaces is None else [*workspaces],
            expires_in=expires_in,
        )

    async def list_tokens(self) -> Sequence[JsonObject]:
        return [*(await self._call("tokens.list_personal"))["tokens"]]

    async def revoke_token(self, token_id: str) -> None:
        await self._call("tokens.revoke_personal", token_id=token_id)

    async def invite(
        self,
        *,
        email: str | None = None,
        username: str | None = None,
        is_admin: bool = False,
        expires_in: float | None = None,
    ) -> str:
        """Make a link with which one person opens an account."""
        return self._link_of(
            await self._call(
                "invite", email=email, username=username, is_admin=is_admin, expires_in=expires_in
            )
        )

    async def reset_password(self, person: str) -> str:
        """Make a link with which someone sets a new password."""
        return self._link_of(await self._call("reset_password", person=person))

    async def list(self) -> JsonObject:
        """The `people`, and the `invitations` that are waiting."""
        return await self._call("list")

    async def disable(self, person: str) -> JsonObject:
        """End all of someone's access. The workspaces in `taken_over` are now yours."""
        return await self._call("disable", person=person)

    async def enable(self, person: str) -> None:
        await self._call("enable", person=person)

    def _link_of(self, made: JsonObject) -> str:
        return str(made["url"] or self._session.transport.http_url + made["path"])

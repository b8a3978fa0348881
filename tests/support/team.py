"""People with memberships, and with accounts."""

import uuid

import jwt

from hub_client import accept_invitation
from tests.support.hub_process import SECRET, TOKEN
from tests.support.web import bearer, browser

PASSWORD = "correct horse battery"


def member(id, **claims):
    """A token as an application would sign it."""
    return jwt.encode({"id": id, "scopes": ["member"], **claims}, SECRET, "HS256")


def unique(name):
    """A username that no other test of a shared hub has."""
    return f"{name}-{uuid.uuid4().hex[:8]}"


async def ask(hub, token, operation, key=None, **input):
    """Over HTTP. It gives the result, or the code of the refusal."""
    headers = bearer(token) | ({"Idempotency-Key": key} if key else {})
    async with browser(hub, None) as web:
        reply = await web.post(f"/api/{operation.replace('.', '/')}", json=input, headers=headers)
    return reply.json()["data"] if reply.is_success else reply.json()["code"]


async def enrol(hub, username, name=None, **invitation):
    """Opens an account, and gives the token of its first session."""
    invited = await ask(hub, TOKEN, "accounts.invite", username=username, **invitation)
    return await accept_invitation(
        hub.url + invited["path"], password=PASSWORD, name=name or username.title()
    )


async def shared(hub, slug, owner, **roles):
    """Makes a workspace as `owner`, a token, with these roles by id."""
    assert (await ask(hub, owner, "workspaces.create", workspace=slug))["slug"] == slug
    for user, role in roles.items():
        assert "members" in await ask(
            hub, owner, "members.set", workspace=slug, user=user, role=role
        )


def roles_in(listing):
    return {each["user"]: each["role"] for each in listing["members"]}

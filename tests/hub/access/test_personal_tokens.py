"""A person's bot has at most that person's rights."""

import jwt
import pytest

from hub_client import connect, connect_calls
from hub_protocol import errors
from tests.support.hub_process import TOKEN
from tests.support.team import ask, member, roles_in, shared, unique
from tests.support.tokens import verdicts
from tests.support.waiting import until

OWNER = member("owner")


@pytest.fixture
def ada():
    return unique("ada")


async def bot(hub, owner, **options):
    async with connect_calls(hub.url, token=member(owner)) as connection:
        return await connection.accounts.create_token("bot", **options)


async def test_a_bot_follows_its_owners_role_and_history_names_both(hub, slug, ada):
    await shared(hub, slug, OWNER, **{ada: "editor"})
    made = await bot(hub, ada, role="owner", execute=True)
    async with connect(hub.url, slug, token=made["token"]) as canvas:
        await canvas.add_node("a")
        assert (await canvas.history.events()).events[0].actor == f"{ada}/bot"
        assert not any(canvas.identity.may(it, slug) for it in ("execute", "manage", "share"))
        await ask(hub, OWNER, "members.set", workspace=slug, user=ada, role="viewer")
        with pytest.raises(errors.AccessDenied):
            await canvas.add_node("b")
        await ask(hub, OWNER, "members.remove", workspace=slug, user=ada)
        await until(lambda: canvas.is_closed)


async def test_a_bot_can_be_given_less(hub, slug, ada):
    for each in (slug, other := f"{slug}-2"):
        await shared(hub, each, member(ada))
    token = (await bot(hub, ada, role="commenter", workspaces=[slug]))["token"]
    assert "thread" in await ask(hub, token, "comments.create", workspace=slug, body="x")
    for operation, input in (
        ("canvas.add_node", {"workspace": slug, "id": "a"}),
        ("canvas.get_state", {"workspace": other}),
        ("workspaces.create", {"workspace": f"{slug}-3"}),
        ("tokens.create_personal", {"name": "more"}),
        ("accounts.directory", {}),
    ):
        assert await ask(hub, token, operation, **input) == "ACCESS_DENIED"


async def test_what_a_bot_creates_is_its_owners(hub, slug, ada):
    token = (await bot(hub, ada))["token"]
    async with connect(hub.url, slug, token=token, create=True) as canvas:
        await canvas.add_node("a")
    assert roles_in(await ask(hub, token, "members.list", workspace=slug)) == {ada: "owner"}
    assert await ask(hub, token, "workspaces.delete", workspace=slug) == "ACCESS_DENIED"


async def test_a_released_server_would_find_no_rights_in_it(hub, ada):
    claims = jwt.decode((await bot(hub, ada))["token"], options={"verify_signature": False})
    assert (claims["scopes"], claims["resources"]) == ([], {})


async def test_only_its_owner_lists_and_revokes_it_and_it_ends_with_them(hub, ada):
    first, second = await bot(hub, ada), await bot(hub, ada)
    assert await ask(hub, member("eve"), "tokens.list_personal") == {"tokens": []}
    for token, outcome in ((member("eve"), "ok"), (member(ada), "TOKEN_REVOKED")):
        await ask(hub, token, "tokens.revoke_personal", token_id=first["token_id"])
        assert await verdicts(hub, first, second) == [outcome, "ok"]
    await ask(hub, TOKEN, "tokens.revoke", actor=ada)
    assert await verdicts(hub, second) == ["TOKEN_REVOKED"]
    listed = (await ask(hub, TOKEN, "tokens.list"))["tokens"]
    assert [it["revoked_at"] is not None for it in listed if it.get("issued_by") == ada] == [
        True
    ] * 2


async def test_a_key_gives_the_same_token_again_and_never_anothers(hub, ada):
    made = [
        await ask(hub, member(id), "tokens.create_personal", "key", name="bot")
        for id in (ada, ada, f"{ada}-2")
    ]
    assert made[0] == made[1] != made[2]
    assert await ask(hub, TOKEN, "tokens.create_personal", name="bot") == "ACCESS_DENIED"


async def test_a_bots_name_is_taken_in_any_case_or_refused_in_words(hub, ada):
    async with connect_calls(hub.url, token=member(ada)) as connection:
        assert (await connection.accounts.create_token("Helper"))["id"] == f"{ada}/helper"
        with pytest.raises(errors.ValidationError, match="write 1 to 40 of a-z"):
            await connection.accounts.create_token("助手")

"""What is done to a person on one server holds on all."""

import asyncio

import pytest

from hub.extensions.accounts.attempts import MAX_FOR_NAME_AND_ADDRESS
from hub_client import connect, sign_in
from tests.support.hub_process import TOKEN
from tests.support.team import ask, enrol, member, shared, unique
from tests.support.waiting import until, until_answer
from tests.support.wire import join

OWNER = member("owner")


@pytest.mark.parametrize("has_redis", [True, False])
async def test_a_role_a_mention_and_disabling_reach_the_other_server(start_servers, has_redis):
    here, there = start_servers(2, **{} if has_redis else {"redis": None})
    token = await enrol(here, "ada")
    await shared(here, "w", OWNER, ada="editor")
    await until_answer(lambda: is_reader(there, token))
    async with connect(there.url, "w", token=token) as ada:
        mentions = ada.comments.mentions()
        waiting = asyncio.ensure_future(anext(mentions))
        await ada.add_node("a")
        await ask(here, OWNER, "comments.create", workspace="w", body="@ada look", node="a")
        assert (await waiting).text == "@ada look"
        await mentions.aclose()
        await ask(here, OWNER, "members.set", workspace="w", user="ada", role="viewer")
        await until(lambda: not ada.identity.may("write", "w"))
        wire = await join(there, None, token=token)
        await ask(here, TOKEN, "accounts.disable", person="ada")
        assert (await wire.farewell())["code"] == "TOKEN_REVOKED"
        await until(lambda: ada.is_closed)


async def is_reader(server, token):
    return "members" in await ask(server, token, "members.list", workspace="w")


async def test_a_change_is_in_force_everywhere_when_its_call_returns(pair, slug):
    here, there = pair
    await shared(here, slug, OWNER)
    for number in range(3):
        for role, is_allowed in (("editor", True), ("viewer", False)):
            await ask(here, OWNER, "members.set", workspace=slug, user="ada", role=role)
            added = await ask(
                there, member("ada"), "canvas.add_node", workspace=slug, id=f"{role}{number}"
            )
            assert (added != "ACCESS_DENIED") == is_allowed
    await ask(there, OWNER, "workspaces.delete", workspace=slug)
    await ask(here, OWNER, "workspaces.restore", workspace=slug)
    assert (await ask(there, member("ada"), "canvas.get_state", workspace=slug))["version"] == 3


async def test_servers_share_the_count_of_guesses(pair):
    name = unique("nobody")
    guesses = (sign_in(server.url, name, "a guess") for server in pair * 7)
    codes = [each.code for each in await asyncio.gather(*guesses, return_exceptions=True)]
    assert codes.count("SIGN_IN_FAILED") == MAX_FOR_NAME_AND_ADDRESS

"""Mentions, replies and invitations."""

import asyncio
import subprocess
import sys

import pytest

from hub_client import connect, connect_calls
from tests.support.hub_process import ROOT, TOKEN, environment, sign
from tests.support.team import ask, enrol, member, shared, unique
from tests.support.waiting import until_answer

OWNER = member("owner")


@pytest.fixture
def ada():
    return unique("ada")


async def inbox(hub, token):
    return [(it["kind"], it["text"]) for it in (await ask(hub, token, "inbox.list"))["items"]]


async def say(hub, slug, body, token=OWNER, **more):
    return await ask(hub, token, "comments.create", workspace=slug, body=body, **more)


async def test_it_has_invitations_mentions_and_replies_and_counts_the_unread(hub, slug, ada):
    await shared(hub, slug, OWNER, **{ada: "commenter"})
    await ask(hub, OWNER, "members.set", workspace=slug, user=ada, role="editor")
    await say(hub, slug, f"Write to x@{ada}, or @{ada}x")
    thread = (await say(hub, slug, f"Look, @{ada}. (@{ada})"))["thread"]
    await say(hub, slug, f"I am @{ada}", member(ada), thread=thread)
    await say(hub, slug, "Thanks", thread=thread)
    assert await inbox(hub, member(ada)) == [
        ("reply", "Thanks"),
        ("mention", f"Look, @{ada}. (@{ada})"),
        ("invitation", "commenter"),
    ]
    assert (await ask(hub, member(ada), "inbox.list"))["unread_by_workspace"] == {slug: 3}
    assert await ask(hub, member(ada), "inbox.mark_read", thread=thread) == {"marked": 2}
    unread = await ask(hub, member(ada), "inbox.list", unread=True)
    assert (unread["unread"], [each["actor"] for each in unread["items"]]) == (1, ["owner"])


async def test_an_item_follows_its_comment(hub, slug, ada):
    await shared(hub, slug, OWNER)
    bot = sign(ada, "read", workspace=slug)
    about = {"workspace": slug, "comment": (await say(hub, slug, "Nobody yet"))["comment"]}
    for body in (f"@{ada} one", f"@{ada} two"):
        await ask(hub, OWNER, "comments.edit", **about, body=body)
        assert await inbox(hub, bot) == [("mention", body)]
    await ask(hub, OWNER, "comments.delete", **about)
    assert await inbox(hub, bot) == []


async def test_it_shows_nothing_of_a_workspace_that_the_reader_may_not_read(hub, slug, ada):
    token = await enrol(hub, ada)
    await shared(hub, slug, OWNER)
    await say(hub, slug, "Before", mentions=[ada])
    await ask(hub, OWNER, "members.set", workspace=slug, user=ada, role="viewer")
    await say(hub, slug, "During", mentions=[ada])
    assert await inbox(hub, token) == [("mention", "During"), ("invitation", "viewer")]
    same_name = sign(ada, "read", "write")
    assert await inbox(hub, same_name) == []
    assert await ask(hub, same_name, "inbox.mark_read") == {"marked": 0}
    await ask(hub, OWNER, "members.remove", workspace=slug, user=ada)
    assert (await ask(hub, token, "inbox.list"))["unread"] == 0
    await ask(hub, OWNER, "workspaces.delete", workspace=slug)
    await ask(hub, TOKEN, "workspaces.create", workspace=slug)
    await ask(hub, TOKEN, "members.set", workspace=slug, user=ada, role="owner")
    assert await inbox(hub, token) == [("invitation", "owner")]


async def test_a_watcher_hears_of_each_change(hub, slug, ada):
    async with connect_calls(hub.url, token=member(ada)) as watcher:
        counts = (each["unread"] async for each in watcher.subscribe("inbox.watch"))
        assert await anext(counts) == 0
        await shared(hub, slug, OWNER, **{ada: "viewer"})
        assert await anext(counts) == 1
        await watcher.inbox.mark_read()
        assert await anext(counts) == 0
        await counts.aclose()


async def test_a_bot_answers_each_mention_once_across_its_own_restart_and_the_hubs(start_own):
    await shared(hub := start_own(), "w", OWNER)
    token = sign("helper", "read", "comment", workspace="w")
    example = ROOT / "clients/python/examples/answering_bot.py"
    assert len(example.read_text().splitlines()) <= 10

    async def answers_are(expected):
        async def is_so():
            threads = (await ask(hub, OWNER, "comments.list", workspace="w"))["threads"]
            return [len(each["comments"]) - 1 for each in threads] == expected

        await until_answer(is_so)

    await say(hub, "w", "@helper, while you are away")
    async with connect(hub.url, "w", token=token) as crashing:
        async for mention in crashing.comments.mentions():
            await crashing.comments.reply(mention, "The first answer")
            break
    command = [sys.executable, example, hub.url, "w"]
    with subprocess.Popen(command, env=environment(token=token)) as bot:
        try:
            await say(hub, "w", "@helper, now")
            await answers_are([1, 1])
            hub.kill()
            await asyncio.to_thread(hub.start)
            await say(hub, "w", "Not for a bot")
            await say(hub, "w", "@helper, again")
            await answers_are([1, 1, 0, 1])
        finally:
            bot.kill()

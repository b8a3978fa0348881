"""Disabling a person ends all that they have, and leaves their work."""

import time

import jwt
import psutil
import pytest

from hub_client import connect, sign_in, sign_out
from hub_protocol import errors
from tests.support.flows import add, flow, follow, operation, say
from tests.support.flows import ask as question
from tests.support.hub_process import SECRET, TOKEN
from tests.support.notebooks import run, start, status_of
from tests.support.team import PASSWORD, ask, enrol, member, roles_in, shared, unique
from tests.support.tokens import verdicts
from tests.support.waiting import until
from tests.support.wire import join


@pytest.fixture
def ada():
    return unique("ada")


async def test_sessions_bots_links_and_their_guests_end(hub, slug, ada):
    await shared(hub, slug, session := await enrol(hub, ada, "Ada Lovelace"))
    bot = (await ask(hub, session, "tokens.create_personal", name="bot"))["token"]
    link = (await ask(hub, session, "links.create", workspace=slug))["token"]
    guest = (await ask(hub, link, "links.join"))["token"]
    wires = [await join(hub, slug, token=each) for each in (session, bot, link, guest)]
    await wires[0].do("add_node", {"id": "a"})
    await wires[0].call("comments.create", {"body": "Mine"})

    assert (await ask(hub, TOKEN, "accounts.disable", person=ada))["taken_over"] == [slug]
    assert [(await each.farewell())["code"] for each in wires] == ["TOKEN_REVOKED"] * 4
    later = jwt.encode({"id": ada, "scopes": ["member"], "iat": int(time.time())}, SECRET)
    assert await verdicts(hub, session, bot, link, guest, later) == ["TOKEN_REVOKED"] * 5
    (thread,) = (await ask(hub, TOKEN, "comments.list", workspace=slug))["threads"]
    assert thread["comments"][0]["author_name"] == "Ada Lovelace"
    assert (await ask(hub, TOKEN, "history.events", workspace=slug))["events"][0]["actor"] == ada
    roles = roles_in(await ask(hub, TOKEN, "members.list", workspace=slug))
    assert roles == {ada: "owner", "admin": "owner"}
    assert await ask(hub, TOKEN, "members.remove", workspace=slug, user="admin") == "REFUSED"

    await ask(hub, TOKEN, "accounts.enable", person=ada)
    again = await sign_in(hub.url, ada, PASSWORD)
    assert [*(await ask(hub, again, "canvas.get_state", workspace=slug))["nodes"]] == ["a"]
    assert await verdicts(hub, session, bot, link, guest) == ["TOKEN_REVOKED"] * 4


async def test_a_workspace_with_another_owner_is_not_taken_over(hub, slug, ada):
    await shared(hub, slug, member(ada), bob="owner")
    assert (await ask(hub, TOKEN, "accounts.disable", person=ada))["taken_over"] == []
    assert await ask(hub, member("bob"), "members.remove", workspace=slug, user="bob") == "REFUSED"


async def test_nobody_disables_themselves_everyone_or_a_typo(hub, ada):
    token = await enrol(hub, ada, is_admin=True)
    for person, code in (
        (ada, "REFUSED"),
        ("*", "PERSON_NOT_FOUND"),
        (f"{ada}x", "PERSON_NOT_FOUND"),
    ):
        assert await ask(hub, token, "accounts.disable", person=person) == code


@pytest.mark.parametrize("how", ["disabled", "demoted"])
async def test_the_kernel_that_they_started_ends(hub, slug, ada, how):
    token = await enrol(hub, ada)
    async with connect(hub.url, slug, token=TOKEN, create=True) as canvas:
        await canvas.members.set(ada, "editor", execute=True)
        book = (await canvas.notebooks.create(sources=[]))["notebook"]
        async with connect(hub.url, slug, token=token) as theirs:
            pid = int((await run(theirs, book, "import os, time; print(os.getpid())"))["text"])
            await start(theirs, book, "print('up', flush=True); time.sleep(600)")
        await sign_out(hub.url, token)
        await canvas.members.set("someone", "viewer")
        assert psutil.pid_exists(pid)
        assert canvas.nodes[book].data["queue"]
        await (
            canvas.accounts.disable(ada) if how == "disabled" else canvas.members.set(ada, "editor")
        )
        await until(lambda: status_of(canvas, book) == "stopped" and not psutil.pid_exists(pid))


async def test_their_paused_run_is_cancelled(hub, slug, ada):
    await shared(hub, slug, token := await enrol(hub, ada))
    async with connect(hub.url, slug, token=token) as theirs:
        await follow(theirs, await add(theirs, flow("q", q=question("m", x="line"), m=say("on"))))
    await ask(hub, TOKEN, "accounts.disable", person=ada)
    (only,) = (await ask(hub, TOKEN, "workflows.list_runs", workspace=slug))["runs"]
    assert only["status"] == "canceled"


@pytest.mark.parametrize(
    ("name", "input"),
    [
        ("workspaces.delete", {}),
        ("members.set", {"user": "eve", "role": "owner"}),
        ("members.remove", {"user": "ada"}),
        ("links.create", {}),
        ("tokens.create_personal", {"name": "stolen"}),
    ],
)
async def test_an_editors_workflow_gains_nothing_from_the_owner_who_runs_it(hub, slug, name, input):
    await shared(hub, slug, member("ada"), eve="editor", bob="owner")
    async with (
        connect(hub.url, slug, token=member("eve")) as eve,
        connect(hub.url, slug, token=member("ada")) as owner,
    ):
        workflow = await add(eve, flow("o", o=operation(name, input)))
        for runner in (eve, owner) if name != "tokens.create_personal" else (owner,):
            error = (await follow(runner, workflow)).error
            assert isinstance(error, errors.WorkflowFailed)
            assert "lacks" in error.message

"""Accounts, memberships and comments through a backup, a restore and a move to a cluster.

Never edit the sample, `people-1.zip`. It is a backup of what `populate` made.
"""

import json
from pathlib import Path

import pytest

from hub_client import accept_invitation, sign_in
from hub_protocol import errors
from tests.support.hub_process import TOKEN, run_hub
from tests.support.team import PASSWORD, ask, enrol, roles_in, shared
from tests.support.tokens import verdicts

SAMPLE = Path(__file__).with_name("people-1.zip")


async def populate(hub):
    ada, _, _ = [await enrol(hub, id, email=f"{id}@example.org") for id in ("ada", "bob", "eve")]
    await shared(hub, "plant", ada, bob="commenter", eve="editor")
    await ask(hub, ada, "canvas.add_node", workspace="plant", id="n", data={"text": "3 bar\0"})
    text = {"quote": "bar\0"}
    await ask(hub, ada, "comments.create", workspace="plant", node="n", text=text, body="@bob \0?")
    await ask(hub, ada, "visits.record", workspace="plant", version=1)
    await shared(hub, "old", ada)
    await ask(hub, ada, "workspaces.delete", workspace="old")
    await ask(hub, TOKEN, "accounts.disable", person="eve")
    link = (await ask(hub, ada, "links.create", workspace="plant", role="editor"))["token"]
    return {
        "bot": (await ask(hub, ada, "tokens.create_personal", name="bot"))["token"],
        "guest": (await ask(hub, link, "links.join"))["token"],
    }


async def check(hub, tokens):
    ada, bob = [await sign_in(hub.url, id, PASSWORD) for id in ("ada", "bob@example.org")]
    with pytest.raises(errors.SignInFailed):
        await sign_in(hub.url, "eve", PASSWORD)
    roles = roles_in(await ask(hub, tokens["bot"], "members.list", workspace="plant"))
    assert roles == {"ada": "owner", "bob": "commenter", "eve": "editor"}
    (thread,) = (await ask(hub, tokens["guest"], "comments.list", workspace="plant"))["threads"]
    (comment,) = thread["comments"]
    assert (comment["body"], comment["author_name"]) == ("@bob \0?", "Ada")
    assert thread["anchor"]["text"]["start"] == 2
    assert "thread" in await ask(
        hub, ada, "comments.edit", workspace="plant", comment=comment["id"], body="!"
    )
    assert "thread" in await ask(
        hub, bob, "comments.create", workspace="plant", thread=thread["id"], body="x"
    )
    assert (await ask(hub, ada, "workspaces.restore", workspace="old"))["slug"] == "old"
    assert "person.disabled" in str(await ask(hub, TOKEN, "audit.list", person="eve"))
    assert (
        await ask(hub, tokens["guest"], "workspaces.delete", workspace="plant") == "ACCESS_DENIED"
    )
    return ada, bob


@pytest.mark.parametrize("way", ["restore", "migrate"])
async def test_they_survive(start_hub, tmp_path, postgres, way):
    tokens = await populate(old := start_hub())
    invited = await ask(old, TOKEN, "accounts.invite")
    if way == "restore":
        backup = tmp_path / "b.zip"
        assert run_hub("backup", backup, "--data", old.data).returncode == 0
        assert run_hub("restore", backup, "--data", tmp_path / "hub-1/data").returncode == 0
        new = start_hub()
    else:
        old.stop()
        database = postgres.new_database()
        assert run_hub("migrate", "--data", old.data, "--database", database).returncode == 0
        new = start_hub(database=database)
    ada, bob = await check(new, tokens)
    assert (await ask(new, bob, "inbox.list"))["unread"] == 2
    assert (await ask(new, ada, "visits.list"))["visits"][0]["version"] == 1
    assert await accept_invitation(new.url + invited["path"], name="Cy", password=PASSWORD)


async def test_the_first_format_opens(start_hub, tmp_path):
    assert run_hub("restore", SAMPLE, "--data", tmp_path / "hub-0/data").returncode == 0
    await check(start_hub(), json.loads(SAMPLE.with_suffix(".json").read_text()))


async def test_a_restore_lets_nobody_back_in_who_was_disabled_since(start_hub, tmp_path):
    tokens = await populate(hub := start_hub())
    backup = tmp_path / "b.zip"
    assert run_hub("backup", backup, "--data", hub.data).returncode == 0
    await ask(hub, TOKEN, "accounts.disable", person="ada")
    hub.stop()
    restored = run_hub("restore", backup, "--data", hub.data, "--replace")
    assert "passwords and roles" in restored.stdout + restored.stderr
    assert await verdicts(hub.start(), *tokens.values()) == ["TOKEN_REVOKED"] * 2
    with pytest.raises(errors.SignInFailed):
        await sign_in(hub.url, "ada", PASSWORD)
    roles = roles_in(await ask(hub, TOKEN, "members.list", workspace="plant"))
    assert roles["admin"] == "owner"

"""A member's token has the rights of its memberships, as they are at each moment."""

import asyncio

import pytest

from hub_client import Namespace, connect, connect_calls
from hub_protocol import errors
from tests.support.hub_process import TOKEN, sign
from tests.support.team import ask, enrol, member, roles_in, shared, unique
from tests.support.waiting import until
from tests.support.web import browser, events
from tests.support.wire import join, refusal

ADA, BOB = member("ada"), member("bob")


async def test_a_creator_owns_the_workspace_and_nobody_else_sees_it(hub, slug):
    await shared(hub, slug, ADA)
    assert roles_in(await ask(hub, ADA, "members.list", workspace=slug)) == {"ada": "owner"}
    assert await ask(hub, BOB, "canvas.get_state", workspace=slug) == "ACCESS_DENIED"
    assert await ask(hub, BOB, "workspaces.create", workspace=slug) == "WORKSPACE_EXISTS"
    assert slug not in str(await ask(hub, BOB, "workspaces.list"))
    assert (await refusal(hub, slug, token=BOB))["code"] == "ACCESS_DENIED"


async def test_joining_with_create_makes_the_member_an_owner(hub, slug):
    async with connect(hub.url, slug, token=ADA, create=True) as canvas:
        await canvas.add_node("a")
        assert [(it["user"], it["role"]) for it in await canvas.members.list()] == [
            ("ada", "owner")
        ]


async def test_anothers_key_does_not_pass_for_a_repeat_of_the_creation(hub, slug):
    for token, outcome in ((ADA, slug), (ADA, slug), (BOB, "WORKSPACE_EXISTS")):
        assert outcome in str(await ask(hub, token, "workspaces.create", "k", workspace=slug))
    await ask(hub, ADA, "members.set", workspace=slug, user="bob", role="owner")
    await ask(hub, BOB, "members.remove", workspace=slug, user="ada")
    await ask(hub, ADA, "workspaces.create", "k", workspace=slug)
    assert roles_in(await ask(hub, BOB, "members.list", workspace=slug)) == {"bob": "owner"}


async def test_a_token_that_only_has_the_name_gets_none_of_the_rights(hub, slug):
    await shared(hub, slug, ADA)
    named = sign("ada", "read", workspace=slug)
    for operation, input in (("canvas.add_node", {"id": "a"}), ("members.remove", {"user": "ada"})):
        assert await ask(hub, named, operation, workspace=slug, **input) == "ACCESS_DENIED"
    assert await ask(hub, sign("ada"), "canvas.get_state", workspace=slug) == "ACCESS_DENIED"


async def test_a_misspelt_username_is_refused_with_its_spelling(hub, slug):
    await enrol(hub, cy := unique("cy"))
    async with connect(hub.url, slug, token=ADA, create=True) as canvas:
        for typed in (f"@{cy}", cy.title()):
            with pytest.raises(errors.ValidationError, match=f"as {cy}"):
                await canvas.members.set(typed, "editor")
        assert [each["user"] for each in await canvas.members.list()] == ["ada"]


async def test_a_member_token_keeps_the_rights_that_it_claims_too(hub, slug):
    await shared(hub, slug, ADA, bob="editor")
    both = member("bob", resources={f"workspace:{slug}": ["read", "write"]})
    assert await ask(hub, BOB, "workspaces.update", workspace=slug, title="x") == "ACCESS_DENIED"
    assert (await ask(hub, both, "workspaces.update", workspace=slug, title="x"))["title"] == "x"


@pytest.mark.rules("A9")
async def test_a_change_of_role_takes_effect_on_an_open_socket(hub, slug):
    await shared(hub, slug, ADA, bob="viewer")
    wire = await join(hub, slug, token=BOB)
    for role, answer in (("editor", "NodeAdded"), ("commenter", "reject"), ("owner", "NodeAdded")):
        await ask(hub, ADA, "members.set", workspace=slug, user="bob", role=role)
        rights = (await wire.next("renewed"))["identity"]["resources"][f"workspace:{slug}"]
        assert ("write" in rights) == (answer == "NodeAdded")
        assert (await wire.do("add_node", {"id": role}))["type"] == answer
    await ask(hub, ADA, "members.remove", workspace=slug, user="bob")
    assert (await wire.farewell())["code"] == "ACCESS_DENIED"


async def test_removal_ends_streams_and_leaves_those_of_other_workspaces(hub, slug):
    await shared(hub, slug, ADA, bob="viewer")
    await shared(hub, other := f"{slug}-2", ADA, bob="viewer")
    async with (
        connect_calls(hub.url, token=BOB) as bob,
        browser(hub, BOB) as web,
        events(web, f"/api/workspaces/{slug}/events") as over_http,
    ):
        lost, kept = (bob.subscribe("canvas.watch", {"workspace": it}) for it in (slug, other))
        await asyncio.gather(anext(lost), anext(kept), anext(over_http))
        await ask(hub, ADA, "members.remove", workspace=slug, user="bob")
        with pytest.raises(errors.AccessDenied):
            await anext(lost)
        assert (await anext(over_http))[1]["code"] == "ACCESS_DENIED"
        await ask(hub, ADA, "canvas.add_node", workspace=other, id="a")
        assert (await anext(kept))["events"][0]["type"] == "NodeAdded"
        await kept.aclose()


async def test_an_upload_under_way_ends_with_the_right_to_write(hub, slug):
    await shared(hub, slug, ADA, bob="editor")

    async def chunks():
        yield b"first"
        await ask(hub, ADA, "members.set", workspace=slug, user="bob", role="viewer")
        yield b"second"

    async with browser(hub, BOB) as web:
        reply = await web.post(f"/api/workspaces/{slug}/blobs", content=chunks())
    assert reply.json()["code"] == "ACCESS_DENIED"
    assert (await ask(hub, ADA, "blobs.list", workspace=slug))["blobs"] == []


async def test_everyone_means_members_and_the_higher_role_counts(start_own):
    await shared(
        hub := start_own(), "w", ADA, **{"*": "commenter", "bob": "viewer", "cy": "editor"}
    )
    for token, comments, edits in (
        (member("new"), True, False),
        (BOB, True, False),
        (member("cy"), True, True),
        (sign("new"), False, False),
    ):
        commented = await ask(hub, token, "comments.create", workspace="w", body="x")
        edited = await ask(hub, token, "canvas.add_node", workspace="w", id="a")
        assert [commented != "ACCESS_DENIED", edited != "ACCESS_DENIED"] == [comments, edits]
    owning = await ask(hub, ADA, "members.set", workspace="w", user="*", role="owner")
    assert owning == "VALIDATION_ERROR"
    assert await ask(hub, member("*"), "members.remove", workspace="w", user="*") == "ACCESS_DENIED"


async def test_two_owners_who_remove_each_other_leave_one(hub, slug):
    await shared(hub, slug, ADA, bob="owner")
    await asyncio.gather(
        ask(hub, ADA, "members.remove", workspace=slug, user="bob"),
        ask(hub, BOB, "members.set", workspace=slug, user="ada", role="viewer"),
    )
    roles = roles_in(await ask(hub, TOKEN, "members.list", workspace=slug))
    (last,) = (id for id, role in roles.items() if role == "owner")
    for token in (member(last), TOKEN):
        assert await ask(hub, token, "members.remove", workspace=slug, user=last) == "REFUSED"


async def test_someone_who_steps_down_or_leaves_hears_the_answer(hub, slug):
    await shared(hub, slug, ADA, bob="owner")
    wire = await join(hub, slug, token=BOB)
    assert (
        roles_in(await wire.call("members.set", {"user": "bob", "role": "viewer"}))["bob"]
        == "viewer"
    )
    assert roles_in(await wire.call("members.remove", {"user": "bob"})) == {"ada": "owner"}
    assert (await wire.farewell())["code"] == "ACCESS_DENIED"


async def test_owning_a_workspace_is_no_way_to_a_shell(hub, slug):
    await shared(hub, slug, ADA)
    grant = {"workspace": slug, "role": "editor", "execute": True}
    for operation, more in (("members.set", {"user": "bob"}), ("links.create", {})):
        assert await ask(hub, ADA, operation, **grant, **more) == "ACCESS_DENIED"
    await ask(hub, TOKEN, "members.set", **grant | {"user": "ada", "role": "owner"})
    listed = (await ask(hub, ADA, "members.set", **grant, user="bob"))["members"]
    assert [each["execute"] for each in listed] == [True, True]


async def test_an_owner_restores_a_workspace_with_its_members_and_content(hub, slug):
    await shared(hub, slug, ADA, bob="editor")
    async with connect(hub.url, slug, token=BOB) as canvas:
        await canvas.add_node("a")
        wire = await join(hub, slug, token=ADA)
        assert await wire.call("workspaces.delete") == {"slug": slug}
        await until(lambda: canvas.is_closed)
    for token, is_listed in ((ADA, True), (BOB, False), (TOKEN, True)):
        assert (slug in str(await ask(hub, token, "workspaces.list_deleted"))) == is_listed
    assert await ask(hub, BOB, "workspaces.restore", workspace=slug) == "WORKSPACE_NOT_FOUND"
    assert await ask(hub, BOB, "workspaces.create", workspace=slug) == "WORKSPACE_EXISTS"
    assert (await ask(hub, ADA, "workspaces.restore", workspace=slug))["version"] == 1
    assert [*(await ask(hub, BOB, "canvas.get_state", workspace=slug))["nodes"]] == ["a"]


async def test_the_members_of_a_deleted_workspace_have_no_part_in_the_next_with_its_slug(hub, slug):
    await shared(hub, slug, ADA, bob="editor")
    await ask(hub, ADA, "workspaces.delete", workspace=slug)
    await join(hub, slug)
    for token in (ADA, BOB):
        assert await ask(hub, token, "canvas.get_state", workspace=slug) == "ACCESS_DENIED"
    assert await ask(hub, ADA, "workspaces.restore", workspace=slug) == "WORKSPACE_EXISTS"


async def test_a_workspace_that_was_moved_by_hand_takes_its_members_along(start_hub):
    await shared(hub := start_hub(idle_timeout=0), "w", ADA)
    await until(lambda: "unloaded workspace w" in hub.log)
    hub.folder_of("w").rename(aside := hub.data / "aside")
    await join(hub, "w")
    assert await ask(hub, ADA, "canvas.get_state", workspace="w") == "ACCESS_DENIED"
    await ask(hub, TOKEN, "workspaces.delete", workspace="w")
    hub.stop()
    aside.rename(hub.folder_of("w"))
    hub.start()
    assert (await ask(hub, ADA, "canvas.get_state", workspace="w"))["version"] == 0


async def test_a_person_owns_only_so_many(start_hub):
    await shared(hub := start_hub(max_owned_workspaces=1), "one", ADA)
    await ask(hub, ADA, "workspaces.delete", workspace="one")
    assert await ask(hub, ADA, "workspaces.create", workspace="two") == "LIMIT_EXCEEDED"
    await ask(hub, TOKEN, "workspaces.erase", workspace="one")
    await shared(hub, "two", ADA)
    assert "one" not in [it["workspace"] for it in (await ask(hub, TOKEN, "audit.list"))["entries"]]


async def test_the_home_page_has_owners_last_changes_and_a_search(hub, slug):
    owner, word = member(id := unique("ada")), unique("Überdruck")
    await shared(hub, slug, owner)
    await shared(hub, hidden := f"{slug}-2", BOB)
    for token, where in ((BOB, hidden), (owner, slug)):
        note = {"id": "n", "data": {"text": f"{'x' * 5000} Check the {word} valve."}}
        added = await ask(hub, token, "canvas.add_node", workspace=where, **note)
    listed = (await ask(hub, owner, "workspaces.list", details=True))["workspaces"]
    assert [(it["slug"], it["owners"], it["changed_at"]) for it in listed] == [
        (slug, [id], added["events"][0]["ts"])
    ]
    (found,) = (await ask(hub, owner, "workspaces.search", text=word.upper()))["workspaces"]
    assert (found["slug"], found["total"]) == (slug, 1)
    assert found["nodes"][0]["excerpt"].endswith(f"Check the {word} valve.")


async def test_the_record_of_a_call_names_none_of_the_callers_other_workspaces(hub, slug):
    await shared(hub, slug, ADA, bob="viewer")
    await shared(hub, secret := unique("secret"), ADA)
    await (await join(hub, slug, token=ADA)).call("canvas.get_state", id=slug)
    assert secret not in str(await ask(hub, TOKEN, "calls.get", request_id=slug))


async def test_a_spoke_that_has_one_of_the_new_names_goes_on_working(start_hub):
    hub, mine = start_hub(), Namespace("members")
    mine.query(name="list")(lambda: "the spoke's")
    async with connect_calls(hub.url, token=sign("bot", scopes=["spoke:members"])) as spoke:
        await spoke.serve(mine)
        assert await ask(hub, TOKEN, "members.list") == "the spoke's"
        await shared(hub, "w", ADA, bob="viewer")
    assert "hides the hub's own operation" in hub.log

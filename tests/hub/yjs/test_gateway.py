"""Yjs documents on nodes, through providers and operations."""

import json
from base64 import b64decode, b64encode

import pytest
from pycrdt import Array, Doc, Map, Text, XmlElement, XmlFragment, XmlText

from hub_client import blocking, connect, errors
from tests.support.hub_process import TOKEN, run_hub, sign
from tests.support.team import ask, member, unique
from tests.support.waiting import until, until_answer
from tests.support.y_provider import framed, provider

ADA, BEN = sign("ada", "read", "write"), sign("ben", "read", "write")
# From Yjs, in the shape that Slate makes: a paragraph with a link, and a list of two items.
SLATE = (
    "AQoBAAcBB2NvbnRlbnQGBAABAARTZWUghAEEBCBub3fHAQQBBQYEAAEJBHRoaXOH"
    "AQAGBwABDgYEAAEPA29uZYcBDwYEAAETA3R3bwA="
)


@pytest.fixture
async def canvas(hub, slug):
    async with connect(hub.url, slug, token=TOKEN, create=True) as client:
        await client.add_node("n")
        yield client


async def stored(canvas, text, node="n"):
    async def is_so():
        return await canvas.yjs.text(node, "body") == text

    await until_answer(is_so)


async def all_show(hub, slug, text, *editors):
    """And so does one that joins now."""
    async with provider(hub, slug) as joiner:
        for each in (joiner, *editors):
            await each.shows(text)


@pytest.mark.rules("T10")
async def test_an_update_is_logged_under_its_author_and_reaches_only_editors(hub, slug, canvas):
    events = canvas.events()
    async with provider(hub, slug, ADA) as ada, provider(hub, slug, BEN) as ben:
        await ada.write("Relief valve")
        await ben.shows("Relief valve")
        logged = hub.logged_events(slug)[-1]
        assert (logged["type"], logged["actor"]) == ("YjsUpdated", "ada")
        assert (await anext(events)).payload == {"id": "n", "field": "body"}
        await ben.write(at=0, delete=7)
        await all_show(hub, slug, "valve", ada)
    assert len(hub.logged_events(slug)) == 3  # Joining logs nothing.
    assert (await canvas.call("canvas.get_state"))["nodes"]["n"]["data"] == {}
    found = await canvas.call("canvas.find_nodes", {"text": "VALVE"})
    passage = await canvas.call("canvas.get_text", {"id": "n", "field": "body"})
    then = await canvas.call("yjs.get_text", {"node": "n", "field": "body", "version": 2})
    assert (found["total"], passage["text"], then["text"]) == (1, "valve", "Relief valve")
    assert (await canvas.history.events()).events[-1].payload == {"id": "n", "field": "body"}


async def test_a_search_finds_the_present_words_and_shows_them(hub, slug, canvas):
    async def excerpts(text):
        found = await ask(hub, sign("v", "read", workspace=slug), "workspaces.search", text=text)
        return [node["excerpt"] for each in found["workspaces"] for node in each["nodes"]]

    async with provider(hub, slug) as ada:
        await ada.write("Relief valve")
        await stored(canvas, "Relief valve")
        assert await excerpts("relief") == ["Relief valve"]
        await ada.write("Check", at=0, delete=6)
        await stored(canvas, "Check valve")
        assert (await excerpts("relief"), await excerpts("check")) == ([], ["Check valve"])


async def test_links_and_mentions_stay_in_their_sentences(canvas):
    async with canvas.yjs.edit("n", "body") as doc:
        mention = XmlElement("mention", {"id": "u1", "label": "Ada"})
        inline = [XmlText("Ask "), mention, XmlText(" now"), XmlElement("hardBreak"), XmlText("!")]
        doc.get("default", type=XmlFragment).children.append(XmlElement("paragraph", None, inline))
    assert await canvas.yjs.text("n", "body") == "Ask Ada now\n!"
    await canvas.yjs.apply_update("n", "slate", b64decode(SLATE))
    assert await canvas.yjs.text("n", "slate") == "See this now\none\ntwo"


async def test_python_edits_any_shared_type_and_reads_its_words(hub, slug, canvas):
    async with canvas.yjs.edit("n", "body") as doc:
        root = doc.get("default", type=XmlFragment)
        for words in ("Größe 😀", "Second"):
            text = root.children.append(XmlElement("paragraph")).children.append(XmlText(words))
        text.format(0, 3, {"bold": True})
        doc.get("meta", type=Map).update({"by": "Ada", "n": 3, "tags": Array(["a", {"b": "c"}])})
    with blocking.connect(hub.url, slug, token=TOKEN) as other:
        with other.yjs.edit("n", "body") as doc:
            doc.get("title", type=Text).insert(0, "Pump")
        assert other.yjs.text("n", "body") == "Größe 😀\nSecond\nAda\na\nc\nPump"
    with pytest.raises(errors.NodeNotFound):
        await canvas.yjs.text("nowhere", "body")


async def test_a_viewer_cannot_write_until_they_are_an_editor(hub, slug, canvas):
    who = {"workspace": slug, "user": unique("cy")}
    await ask(hub, TOKEN, "members.set", role="viewer", **who)
    async with provider(hub, slug, member(who["user"])) as cy, provider(hub, slug) as ada:
        await cy.write("Mine")
        assert (await until(lambda: cy.denials))[0].startswith("ACCESS_DENIED")
        await all_show(hub, slug, "", ada)
        await ask(hub, TOKEN, "members.set", role="editor", **who)
        await ada.shows("Mine")
        await ask(hub, TOKEN, "members.remove", **who)
        assert await until(lambda: cy.closes) == [(4403, "ACCESS_DENIED")]


@pytest.mark.parametrize(
    ("given", "close"),
    [
        ({"token": "wrong"}, (4401, "UNAUTHENTICATED")),
        ({"token": sign("x", "read", workspace="other")}, (4403, "ACCESS_DENIED")),
        ({"node": "later"}, (4503, "NODE_NOT_FOUND")),
        ({"field": ""}, (4400, "VALIDATION_ERROR")),
    ],
)
async def test_a_provider_is_told_whether_to_try_again(hub, slug, canvas, given, close):
    async with provider(hub, slug, **given) as refused:
        assert refused.closes[0] == close


async def test_awareness_reaches_the_same_document_and_nobody_can_forge_anothers(hub, slug, canvas):
    async with provider(hub, slug, BEN) as ben, provider(hub, slug, field="other") as elsewhere:
        async with provider(hub, slug, sign("ada", "read")) as ada:
            await ada.announce(1, 1, {"name": "Ada"})
            await until(lambda: ben.states)
            await ben.announce(1, 5, {"name": "Forged"})
            await ben.announce(2, 1, {"name": "Ben"})
            await until(lambda: 2 in ada.states)
            async with provider(hub, slug) as late:
                assert late.states == {1: {"name": "Ada"}, 2: {"name": "Ben"}}
        await until(lambda: ben.states[1] is None)
        assert (elsewhere.states, len(canvas.peers)) == ({}, 0)


def nested_values(depth):
    return b"\x01\x01\x07\x00\x08\x01\x01t\x01" + b"\x75\x01" * depth + b"\x7e\x00"


def nested_types(depth):
    doc = Doc(client_id=7)
    inner = doc.get("t", type=Array)
    for _ in range(depth):
        inner.append(inner := Array())
    return doc.get_update()


@pytest.mark.parametrize(
    ("update", "problem"),
    [
        (b"\x01\x01", "cut short"),
        (nested_values(200_000), "levels deep"),
        (nested_types(70), "levels deep"),
        (b"\x01\x01\x07\x00\x04\x01\x01t\x02\xff\xfe\x00", "not UTF-8"),
        (b"\x01\x01\x07\x05\x04\x01\x01t\x01a\x00", "does not have"),
        (b"\x01\x01\x07\x00\x07\x01\x01t\x05\x01h\x00", "XmlHook is not supported"),
    ],
    ids=["short", "values", "types", "text", "gap", "hook"],
)
async def test_a_bad_update_is_refused_and_harms_nothing(hub, slug, canvas, update, problem):
    async with provider(hub, slug) as ada:
        await ada.write("Kept")
        await stored(canvas, "Kept")
        with pytest.raises(errors.HubError, match=problem):
            await canvas.yjs.apply_update("n", "body", update)
        await ada.socket.send(framed(update, 0, 2))
        await ada.write("!")
        await all_show(hub, slug, "Kept!")


async def test_a_large_update_gets_more_time_than_another_command(start_own):
    hub, doc = start_own(max_command_seconds=0.02), Doc()
    text = doc.get("t", type=Text)
    with doc.transaction():
        for piece in ["long" * 250_000, *"x" * 15_000]:
            text.insert(0, piece)
    async with connect(hub.url, "w", token=TOKEN, create=True) as canvas:
        await canvas.add_node("n")
        await canvas.yjs.apply_update("n", "body", doc.get_update())
        assert await canvas.yjs.text("n", "body") == str(text)


async def test_a_rule_refuses_typing_which_lands_once_it_is_allowed(start_own, kanban_variables):
    hub = start_own(variables=kanban_variables)
    async with connect(hub.url, "w", token=ADA, create=True) as canvas:
        await canvas.add_node("n", node_type="ticket", data={"title": "T", "locked": True})
        commenter = sign("cy", "read", "write", scopes=["kanban:commenter"])
        async with provider(hub, "w", BEN) as ben, provider(hub, "w", commenter) as cy:
            await ben.write("Blocked")
            assert "REFUSED: This ticket is locked" in (await until(lambda: ben.denials))[0]
            await all_show(hub, "w", "")
            await canvas.update_node("n", data={"locked": False})
            await cy.shows("Blocked")
            await cy.write("?")
            assert "only comment" in (await until(lambda: cy.denials))[0]


async def test_a_removed_node_comes_back_with_its_document(hub, slug, canvas):
    async with provider(hub, slug, ADA) as ada, provider(hub, slug, sign("v", "read")) as viewer:
        await ada.write("Before")
        await viewer.shows("Before")
        # An editor has an undo of its own.
        assert await ask(hub, ADA, "canvas.undo", workspace=slug) == "NOTHING_TO_UNDO"
        assert (await canvas.undo()).skipped_count == 1
        await canvas.remove_node("n")
        await until(lambda: ada.closes)
        await ada.write(", meanwhile")
        await canvas.undo()
        await all_show(hub, slug, "Before, meanwhile", ada, viewer)
    await canvas.remove_node("n")
    await canvas.add_node("n")
    await all_show(hub, slug, "")


@pytest.mark.parametrize("between", ["nothing", "removal", "another node"])
async def test_a_restore_and_its_undo_reach_open_editors(hub, slug, canvas, between):
    async with provider(hub, slug, ADA) as ada, provider(hub, slug, sign("v", "read")) as viewer:
        await ada.write("One two")
        await viewer.shows("One two")
        await canvas.call("canvas.checkpoint", {"name": "then"})
        await ada.write("Three", at=0, delete=3)
        await viewer.shows("Three two")
        if between != "nothing":
            await canvas.remove_node("n")
        if between == "another node":
            await canvas.add_node("n")
        await canvas.call("history.restore", {"checkpoint": "then"})
        await all_show(hub, slug, "One two", ada, viewer)
        if between == "nothing":
            await canvas.call("canvas.undo")
            await all_show(hub, slug, "Three two", ada, viewer)


async def test_a_revert_takes_back_one_actors_typing_once(hub, slug, canvas):
    async with provider(hub, slug, ADA) as ada, provider(hub, slug, BEN) as ben:
        await ada.write("Flow is 12.")
        await ben.shows("Flow is 12.")
        await ben.write("99", at=8, delete=2)
        await ada.shows("Flow is 99.")
        await ada.write(" Check")
        await stored(canvas, "Flow is 99. Check")
        for _ in range(2):
            await canvas.call("history.revert", {"actor": "ben", "version": 0})
            await all_show(hub, slug, "Flow is 12. Check", ada, ben)


@pytest.mark.parametrize("trims", [False, True])
@pytest.mark.parametrize("removes", [False, True])
async def test_a_redaction_is_not_undone_by_an_open_editor(hub, slug, canvas, removes, trims):
    async with provider(hub, slug, ADA) as ada, provider(hub, slug, sign("v", "read")) as viewer:
        await ada.write("Key hunter2")
        await viewer.shows("Key hunter2")
        if trims:
            await canvas.history.trim(2)
        if removes:
            await canvas.remove_node("n")
        else:
            await until(lambda: ada.is_synced)
            await ada.write(at=3, delete=8)
            await stored(canvas, "Key")
        await canvas.history.redact("n")
        then = {"node": "n", "field": "body", "version": 2}
        assert (await canvas.call("yjs.get_text", then))["text"] == ("" if removes else "Key")
        await canvas.call("history.restore", {"version": 2})
        await all_show(hub, slug, "" if removes else "Key", ada, viewer)
        await ada.write("!")
        await all_show(hub, slug, "!" if removes else "Key!", viewer)
    secrets = [b64encode(b" " * n + b"hunter2")[4:8].decode() for n in (0, 1, 2)]
    assert not any(each in json.dumps(hub.logged_events(slug)) for each in secrets)


async def test_a_zip_carries_documents_and_their_pictures(hub, slug, canvas, web):
    blob = (await web.post(f"/api/workspaces/{slug}/blobs", content=slug.encode())).json()["hash"]
    async with canvas.yjs.edit("n", "body") as doc:
        image = XmlElement("image", {"src": f"/blob/{blob}"}, [XmlText("Caption")])
        doc.get("default", type=XmlFragment).children.append(image)
    exported = await web.get(f"/api/workspaces/{slug}/export?format=zip")
    headers = {"content-type": "application/zip"}
    route = f"/api/workspaces/{slug}-2/import"
    assert (await web.post(route, content=exported.content, headers=headers)).json()["blobs"] == 1
    copy = await ask(hub, TOKEN, "yjs.get_text", workspace=f"{slug}-2", node="n", field="body")
    assert copy["text"] == "Caption"


async def test_what_is_stored_follows_the_content_and_survives_a_backup(start_hub, tmp_path):
    hub = start_hub()
    async with connect(hub.url, "w", token=TOKEN, create=True) as canvas:
        await canvas.add_node("n")
        blob = (await canvas.call("blobs.put", {"base64": "aGk="}))["hash"]
        async with provider(hub, "w") as ada:
            for _ in range(1000):
                await ada.write("typed " * 20)
                await ada.write(at=0, delete=120)
            await ada.write(blob)
            await stored(canvas, blob)
        await canvas.history.trim(canvas.version)
        assert (await canvas.call("blobs.collect", {"older_than": 0}))["released"] == 0
    hub.stop()
    assert (hub.folder_of("w") / "snapshot.json").stat().st_size < 1000
    assert run_hub("verify", data=hub.data).returncode == 0
    run_hub("backup", backup := tmp_path / "backup.zip", data=hub.data)
    assert run_hub("restore", backup, "--replace", data=hub.data).returncode == 0
    await all_show(hub.start(), "w", blob)

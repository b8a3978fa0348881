"""Guest links, and a browser that holds several."""

import pytest

from hub.gateways.credentials import MAX_LINKS
from hub_client import connect
from tests.support.hub_process import TOKEN
from tests.support.team import ask, member, shared
from tests.support.tokens import make, verdicts
from tests.support.web import browser
from tests.support.wire import dial, join

ADA = member("ada")


async def link(hub, slug, role="editor", **more):
    return await ask(hub, ADA, "links.create", workspace=slug, role=role, **more)


async def opened(web, slug, token):
    reply = await web.get(f"/w/{slug}", params={"token": token})
    assert reply.headers["location"] == f"/w/{slug}"


async def socket_of(hub, web, slug):
    cookies = "; ".join(f"{name}={value}" for name, value in web.cookies.items())
    wire = await dial(hub, slug, headers={"Cookie": cookies})
    await wire.send({"type": "hello"})
    wire.welcome = await wire.next("welcome", "error")
    return wire


async def who(hub, web, slug):
    welcome = (await socket_of(hub, web, slug)).welcome
    return welcome.get("code") or welcome["identity"]["id"]


async def test_each_guest_is_a_person_of_their_own_and_stays_the_same_one(hub, slug):
    await shared(hub, slug, ADA)
    made = await link(hub, slug)
    async with browser(hub, None) as one, browser(hub, None) as other:
        for number, web in enumerate((one, other, one)):
            await opened(web, slug, made["token"])
            await web.post(f"/api/workspaces/{slug}/nodes", json={"id": str(number)})
        wires = [await socket_of(hub, web, slug) for web in (one, other)]
    joined = await ask(hub, made["token"], "links.join")
    await ask(hub, joined["token"], "canvas.add_node", workspace=slug, id="bot")
    log = (await ask(hub, ADA, "history.events", workspace=slug))["events"]
    first, second, again, third = (each["actor"] for each in log)
    assert first == again
    assert len({first, second, third}) == 3
    assert await ask(hub, joined["token"], "links.join") == "VALIDATION_ERROR"

    await ask(hub, ADA, "links.revoke", workspace=slug, token_id=made["token_id"])
    assert [(await each.farewell())["code"] for each in wires] == ["TOKEN_REVOKED"] * 2
    assert await verdicts(hub, made, joined) == ["TOKEN_REVOKED"] * 2
    assert await ask(hub, ADA, "links.list", workspace=slug) == {"links": []}


async def test_a_link_of_another_workspace_cannot_be_revoked_from_this_one(hub, slug):
    await shared(hub, slug, ADA)
    await shared(hub, own := f"{slug}-2", eve := member("eve"))
    made = await link(hub, slug, "commenter", label="Customer")
    revoking = await ask(hub, eve, "links.revoke", workspace=own, token_id=made["token_id"])
    assert revoking == "TOKEN_NOT_FOUND"
    (listed,) = (await ask(hub, ADA, "links.list", workspace=slug))["links"]
    assert (listed["label"], listed["role"], listed["created_by"]) == (
        "Customer",
        "commenter",
        "ada",
    )


async def test_guests_end_with_their_workspace_and_do_not_return_with_it(hub, slug):
    await shared(hub, slug, ADA)
    guest = await ask(hub, (await link(hub, slug))["token"], "links.join")
    wire = await join(hub, slug, token=guest["token"])
    await ask(hub, ADA, "workspaces.delete", workspace=slug)
    assert (await wire.farewell())["code"] == "WORKSPACE_NOT_FOUND"
    await ask(hub, ADA, "workspaces.restore", workspace=slug)
    assert await verdicts(hub, guest) == ["TOKEN_REVOKED"]


async def test_a_browser_holds_an_account_and_several_links(hub, admin, slug):
    own, first, second = (f"{slug}-{name}" for name in "abc")
    await shared(hub, own, bob := member("bob"))
    for each in (first, second):
        await shared(hub, each, ADA)
    blob = await ask(hub, ADA, "blobs.put", workspace=first, text=slug)
    released = await make(admin, second, "carol", link=True)
    async with browser(hub, None) as web:
        await opened(web, first, (await link(hub, first))["token"])
        await opened(web, second, released["token"])
        await web.post("/api/session", json={"token": bob})
        await opened(web, second, released["token"])
        ids = [await who(hub, web, each) for each in (own, first, second)]
        assert [ids[0], ids[1][:6], ids[2]] == ["bob", "guest-", "carol"]
        added = await web.post("/api/canvas/add_node", json={"workspace": first, "id": "a"})
        assert added.json()["data"]["events"][0]["actor"] == ids[1]
        assert (await web.get(f"/blob/{blob['hash']}")).text == slug
        session = (await web.get("/api/session")).json()
        assert (session["identity"]["id"], [it["slug"] for it in session["links"]]) == (
            "bob",
            [first, second],
        )

        for role, expected in (("viewer", ids[1]), ("editor", "bob")):
            await ask(hub, ADA, "members.set", workspace=first, user="bob", role=role)
            assert await who(hub, web, first) == expected
        foreign = {"Origin": "https://elsewhere.example"}
        refused = await web.get(f"/api/workspaces/{second}/state", headers=foreign)
        assert refused.status_code == 403
        await web.delete("/api/session")
        assert not web.cookies


async def test_a_link_that_a_released_hub_left_in_the_cookie_survives_the_next(hub, admin, slug):
    for each in (slug, other := f"{slug}-2"):
        await shared(hub, each, ADA)
    async with browser(hub, None) as web:
        await web.post("/api/session", json={"token": (await make(admin, slug, "old"))["token"]})
        await opened(web, other, (made := await link(hub, other))["token"])
        assert await who(hub, web, slug) == "old"
        await ask(hub, ADA, "links.revoke", workspace=other, token_id=made["token_id"])
        assert [await who(hub, web, it) for it in (slug, other)] == ["old", "TOKEN_REVOKED"]
        assert (await web.get("/api/session")).json()["identity"]["id"] == "old"


async def test_the_oldest_links_give_way_before_the_header_is_too_long(hub, slug):
    slugs = [f"{slug}-{number:02}".ljust(63, "x") for number in range(MAX_LINKS + 2)]
    async with browser(hub, None) as web:
        for each in slugs:
            await shared(hub, each, ADA)
            await opened(web, each, (await link(hub, each, expires_in=3600))["token"])
        reply = await web.get("/api/session")
    assert len(reply.request.headers["cookie"]) < 8000
    assert 6 <= len(kept := [each["slug"] for each in reply.json()["links"]]) <= MAX_LINKS
    assert slugs[-1] in kept


@pytest.mark.parametrize("kind", ["released", "new"])
async def test_only_a_released_edit_link_can_delete_its_workspace(hub, admin, slug, kind):
    await shared(hub, slug, ADA)
    made = await (make(admin, slug, link=True) if kind == "released" else link(hub, slug))
    async with connect(hub.url, slug, token=made["token"]) as canvas:
        await canvas.add_node("a")
        await canvas.upload(b"bytes")
    assert await ask(hub, made["token"], "links.create", workspace=slug) == "ACCESS_DENIED"
    outcome = await ask(hub, made["token"], "workspaces.delete", workspace=slug)
    assert outcome == ({"slug": slug} if kind == "released" else "ACCESS_DENIED")
    assert (slug in str(await ask(hub, TOKEN, "workspaces.list"))) == (kind == "new")

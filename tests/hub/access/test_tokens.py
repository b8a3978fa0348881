import time

import pytest

from hub_client import errors
from tests.support.hub_process import TOKEN, run_hub, sign
from tests.support.web import bearer, browser, events
from tests.support.wire import dial, join, refusal

APP = "https://app.example.org"
ELSEWHERE = "https://elsewhere.example.org"


def reading(slug):
    return {"id": "ada", "resources": {f"workspace:{slug}": ["read"]}}


async def first_frame(hub, slug, **headers):
    wire = await dial(hub, slug, headers=headers)
    await wire.send({"type": "hello"})
    return await wire.receive()


async def test_a_token_has_the_rights_it_was_made_with_and_is_never_listed(hub, admin, slug):
    await join(hub, slug)
    made = await admin.call("tokens.create", reading(slug) | {"expires_in": 600}, key=slug)
    assert made == await admin.call("tokens.create", reading(slug) | {"expires_in": 600}, key=slug)
    wire = await join(hub, slug, token=made["token"])
    assert (await wire.do("clear_canvas"))["code"] == "ACCESS_DENIED"
    listing = await admin.call("tokens.list")
    (listed,) = [each for each in listing["tokens"] if each["token_id"] == made["token_id"]]
    assert listed["expires_at"] == pytest.approx(time.time() + 600, abs=60)
    assert made["token"] not in str(listing)
    with pytest.raises(errors.ValidationError, match="workspace:<slug>"):
        await admin.call("tokens.create", {"id": "ada", "resources": {slug: ["read"]}})
    with pytest.raises(errors.TokenNotFound):
        await admin.call("tokens.revoke", {"token_id": "never made"})


@pytest.mark.rules("A5")
async def test_revocation_closes_sockets_and_streams_and_outlives_a_crash(start_hub):
    hub = start_hub()
    admin = await join(hub, "w")
    made, kept = [await admin.call("tokens.create", reading("w")) for _ in range(2)]
    sockets = [await join(hub, slug, token=made["token"]) for slug in ("w", None)]
    bystander = await join(hub, "w", token=kept["token"])
    async with (
        browser(hub, made["token"]) as web,
        events(web, "/api/workspaces/w/events") as canvas,
        events(web, "/api/canvas/watch", "POST", json={"workspace": "w"}) as call,
    ):
        await admin.call("tokens.revoke", {"token_id": made["token_id"]})
        await admin.do("add_node", {"id": "after"})
        for stream in (canvas, call):
            assert [data.get("code") async for _, data in stream] == [None, "TOKEN_REVOKED"]
        assert (await web.get("/api/workspaces")).status_code == 401
    for wire in sockets:
        assert [frame.get("code") for frame in await wire.until_closed()] == ["TOKEN_REVOKED"]
        assert wire.connection.close_code == 4401
    assert (await bystander.next("patch"))["events"][0]["payload"]["id"] == "after"
    hub.kill()
    assert (await refusal(hub.start(), "w", token=made["token"]))["code"] == "TOKEN_REVOKED"
    await join(hub, "w", token=kept["token"])


async def test_a_token_signed_elsewhere_is_revoked_by_passing_it_whole(hub, admin, slug):
    wire = await join(hub, slug, token=(token := sign(slug, "read", "write")))
    await admin.call("tokens.revoke", {"token": token})
    assert (await wire.farewell())["code"] == "TOKEN_REVOKED"
    with pytest.raises(errors.ValidationError, match="admin token"):
        await admin.call("tokens.revoke", {"token": TOKEN})


async def test_expiry_ends_a_stream(hub, web, slug):
    await join(hub, slug)
    brief = bearer(sign("ada", "read", lasts=2))
    async with events(web, f"/api/workspaces/{slug}/events", headers=brief) as stream:
        assert [data.get("code") async for _, data in stream] == [None, "TOKEN_EXPIRED"]


async def test_a_browser_signs_in_with_a_cookie_and_out_again(hub):
    async with browser(hub, None) as web:
        assert (await web.post("/api/session", json={"token": "wrong"})).status_code == 401
        reply = await web.post(
            "/api/session", json={"token": sign("ada")}, headers={"Origin": hub.url}
        )
        assert {"HttpOnly", "SameSite=lax"} <= {*reply.headers["set-cookie"].split("; ")}
        assert (await web.get("/api/session")).json()["identity"]["id"] == "ada"
        await web.delete("/api/session")
        assert (await web.get("/api/session")).status_code == 401

        link = await web.get(f"/?token={sign('bob')}", follow_redirects=True)
        assert str(link.url) == f"{hub.url}/"
        assert (await web.get("/api/session")).json()["identity"]["id"] == "bob"


@pytest.mark.rules("A6")
async def test_a_cookie_counts_only_from_the_hubs_own_pages_and_listed_origins(start_hub):
    hub = start_hub(allowed_origins=f"{APP.upper()}:443/")
    await join(hub, "w")
    cookie = {"Cookie": f"hub_token={TOKEN}"}
    origins = {
        hub.url: True,
        APP: True,
        ELSEWHERE: False,
        "http://127.0.0.1:1": False,
        "null": False,
    }
    async with browser(hub, None) as web:
        for origin, is_trusted in origins.items():
            headers = cookie | {"Origin": origin}
            frame = await first_frame(hub, "w", **headers)
            assert frame.get("code") == (None if is_trusted else "ACCESS_DENIED"), origin
            for path in ("/api/workspaces/w/clear", "/api/session"):
                assert (await web.post(path, headers=headers)).status_code == (
                    200 if is_trusted else 403
                )
        assert len(hub.logged_events("w")) == 2
        embedded = await web.get(
            "/api/workspaces", headers=cookie | {"Sec-Fetch-Site": "cross-site"}
        )
        assert embedded.status_code == 403
        rebound = {"Host": "rebound.example.org", "Origin": "http://rebound.example.org"}
        assert (await web.get("/api/workspaces", headers=cookie | rebound)).status_code == 403
    # A token that a page holds itself is its own to use.
    assert (await first_frame(hub, "w", Origin=ELSEWHERE, **bearer(TOKEN)))["type"] == "welcome"


async def test_only_listed_origins_may_read_replies(start_hub):
    async with browser(start_hub(allowed_origins=APP), None) as web:
        asking = {
            "Access-Control-Request-Method": "PATCH",
            "Access-Control-Request-Headers": "authorization",
        }
        for origin, allowed in ((APP, APP), (ELSEWHERE, None)):
            preflight = await web.options("/api/workspaces/w", headers=asking | {"Origin": origin})
            refused = await web.get("/api/workspaces", headers={"Origin": origin})
            assert [
                each.headers.get("access-control-allow-origin") for each in (preflight, refused)
            ] == [allowed] * 2


async def test_a_wildcard_origin_never_gets_the_cookie(start_hub):
    async with browser(start_hub(allowed_origins="*"), None) as web:
        reply = await web.get(
            "/api/workspaces", headers={"Origin": ELSEWHERE, "Cookie": f"hub_token={TOKEN}"}
        )
    assert reply.status_code == 403
    assert "access-control-allow-credentials" not in reply.headers


def test_an_origin_without_its_scheme_stops_the_start(tmp_path):
    done = run_hub("serve", data=tmp_path, port=0, allowed_origins="app.example.org")
    assert (done.returncode, "HUB_ALLOWED_ORIGINS" in done.stderr) == (1, True)

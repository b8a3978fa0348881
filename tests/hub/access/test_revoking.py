"""Revoking an actor, and what a token's end stops."""

import asyncio
import hashlib
import io
import os
import time
import zipfile
from types import SimpleNamespace

import httpx
import pytest

from hub.access import claims
from hub.access.tokens import Tokens
from hub.storage.token_rows import RevocationBatch
from hub_client import errors
from hub_protocol import Identity
from tests.support.faulty_disk import PROGRAM, Disk
from tests.support.hub_process import SECRET, TOKEN, run_hub, sign
from tests.support.tokens import make, verdicts
from tests.support.waiting import until, until_answer
from tests.support.web import browser, events
from tests.support.wire import command, join, request

REVOKED = "TOKEN_REVOKED"


@pytest.mark.rules("A7")
async def test_revoking_an_actor_ends_every_token_so_far_and_no_later_one(hub, admin, slug):
    await join(hub, slug)
    ada, now = f'{slug}%\0"', time.time()
    made = await make(admin, slug, ada)
    old = [
        made["token"],
        *(sign(ada, "read", iat=it) for it in (int(now), now, now + 30, now * 1000, "noon")),
        sign(ada, "read", scopes=[f"spoke:{slug}"]),
    ]
    others = [sign(f"{ada}2", "read"), await make(admin, slug, f"{ada}2")]
    sockets = [await join(hub, slug, token=each) for each in old]
    async with (
        browser(hub, old[1]) as web,
        events(web, f"/api/workspaces/{slug}/events") as stream,
    ):
        revoked = await admin.call("tokens.revoke", {"actor": ada})
        new = [sign(ada, iat=int(time.time())), sign(ada, iat=time.time() + 5)]
        assert [data.get("code") async for _, data in stream] == [None, REVOKED]
    assert [(await each.farewell())["code"] for each in sockets] == [REVOKED] * len(old)
    assert await verdicts(hub, *old) == [REVOKED] * len(old)
    assert await verdicts(hub, *new, await make(admin, slug, ada), *others) == ["ok"] * 5
    async with browser(hub, sign(ada)) as web:
        assert "iat" in (await web.get("/api/session")).json()["message"]
    listing = await admin.call("tokens.list")
    assert revoked in listing["revoked_actors"]
    listed = [each["revoked_at"] for each in listing["tokens"] if each["id"] == ada]
    assert listed == [revoked["revoked_at"], None]
    for wrong in ({}, {"actor": ada, "token_id": made["token_id"]}):
        with pytest.raises(errors.ValidationError, match="exactly one"):
            await admin.call("tokens.revoke", wrong)


async def test_the_command_line_revokes_an_actor_for_good_but_never_the_admin_token(start_own):
    hub = start_own()
    options = {"url": hub.url, "token": TOKEN, "jwt_secret": SECRET}
    signing = ("tokens", "sign", "admin", "--scope", "admin")
    before = run_hub(*signing, **options).stdout.strip()
    assert "--actor" in run_hub("tokens", "revoke", **options).stderr
    assert run_hub("tokens", "revoke", "--actor", "admin", **options).returncode == 0
    after = run_hub(*signing, **options).stdout.strip()
    hub.kill()
    assert await verdicts(hub.start(), before, after, TOKEN) == [REVOKED, "ok", "ok"]
    assert "Every token issued for admin" in run_hub("tokens", "list", **options).stderr


async def test_a_token_made_after_a_revocation_works_though_the_clock_has_stepped_back():
    async def run(*_):
        pass

    tokens = Tokens(TOKEN, SECRET, SimpleNamespace(run=run))
    await tokens.revocations.add(RevocationBatch(actors={"ada": time.time() + 3600}))
    token = claims.sign(SECRET, tokens.new_grant(Identity(id="ada"), None))
    assert tokens.verify(token).identity.id == "ada"


async def stalled_upload(hub, path, token, content, ending):
    """Sends all but the last byte, and gives the answer that comes without it."""
    reader, writer = await asyncio.open_connection("127.0.0.1", hub.port)
    head = (
        f"POST {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer {token}\r\n"
        f"Expect: 100-continue\r\nContent-Length: {len(content)}\r\n\r\n"
    )
    writer.write(head.encode())
    assert b" 100 " in await reader.readuntil(b"\r\n\r\n")
    writer.write(content[:-1])
    await ending()
    answer = await asyncio.wait_for(reader.readuntil(b"}"), 10)
    writer.write(content[-1:])
    writer.close()
    await writer.wait_closed()
    return answer.decode()


async def zip_with(web, slug, content):
    blob = (await web.post(f"/api/workspaces/{slug}/blobs", content=content)).json()
    node = {"id": "picture", "data": {"blob": blob["hash"]}}
    assert (await web.post(f"/api/workspaces/{slug}/nodes", json=node)).is_success
    return (await web.get(f"/api/workspaces/{slug}/export?format=zip")).content


async def test_an_upload_is_cut_off_when_its_token_ends_and_stores_nothing(hub, web, admin, slug):
    await join(hub, slug)
    archive, content = await zip_with(web, slug, b"a picture"), os.urandom(100_000)
    blobs, imports = f"/api/workspaces/{slug}/blobs", f"/api/workspaces/{slug}-2/import"

    async def revoked_during(path, body):
        token = sign(slug, "read", "write", jti=path + str(len(body)))
        return await stalled_upload(
            hub, path, token, body, lambda: admin.call("tokens.revoke", {"token": token})
        )

    brief = sign(slug, "read", "write", lasts=1)
    expired, *revoked = await asyncio.gather(
        stalled_upload(hub, blobs, brief, content, lambda: asyncio.sleep(0)),
        revoked_during(blobs, content),
        revoked_during(imports, archive),
        revoked_during(imports, b'{"nodes": {"a": {}}}'),
    )
    assert "TOKEN_EXPIRED" in expired
    assert all(REVOKED in each for each in revoked), revoked
    assert (await web.get(f"/blob/{hashlib.sha256(content).hexdigest()}")).status_code == 404
    assert (await web.get(f"/api/workspaces/{slug}-2/export")).status_code == 404


async def test_a_download_is_cut_off_when_its_token_is_revoked(hub, web, admin, slug):
    await join(hub, slug)
    content = os.urandom(24 * 1024 * 1024)  # More than the sockets' buffers take.
    with zipfile.ZipFile(io.BytesIO(await zip_with(web, slug, content))) as whole:
        assert max(each.file_size for each in whole.infolist()) == len(content)
    blob = f"/blob/{hashlib.sha256(content).hexdigest()}"
    for path in (blob, f"/api/workspaces/{slug}/export?format=zip"):
        made = await make(admin, slug)
        async with browser(hub, made["token"]) as guest, guest.stream("GET", path) as reply:
            assert reply.status_code == 200
            await admin.call("tokens.revoke", {"token_id": made["token_id"]})
            with pytest.raises(httpx.RemoteProtocolError):
                await reply.aread()


@pytest.mark.embedded
async def test_commands_that_wait_for_their_turn_do_not_run_once_revoked(start_hub):
    hub = start_hub(program=PROGRAM, max_batch_commands=2)
    owner, admin, disk = await join(hub, "w"), await join(hub, None), Disk(hub.folder_of("w"))
    guest = await join(hub, "w", token=(token := sign("eve", "read", "write")))
    disk.hold.touch()
    await owner.send(command("add_node", {"id": "first"}))
    await until(disk.held.exists)
    await guest.send(
        command("add_node", {"id": "command"}),
        request("canvas.add_node", {"id": "call"}, id="waiting"),
    )
    await guest.call("workspaces.list")
    await admin.call("tokens.revoke", {"token": token})
    disk.hold.unlink()
    frames = await guest.until_closed()
    assert [each["retryable"] for each in frames if each["type"] == "reject"] == [True]
    await owner.do("add_node", {"id": "last"})
    assert [each["payload"]["id"] for each in hub.logged_events("w")] == ["first", "last"]

    # A zip that goes in by parts takes back those that it has written.
    for number in range(4):
        await owner.do("add_node", {"id": str(number)})
    await join(hub, "copy")
    (disk := Disk(hub.folder_of("copy"))).hold.touch()
    async with browser(hub, token := sign("mal", "read", "write")) as web:
        archive = (await web.get("/api/workspaces/w/export?format=zip")).content
        importing = asyncio.create_task(web.post("/api/workspaces/copy/import", content=archive))
        await until(disk.held.exists)
        await admin.call("tokens.revoke", {"token": token})
        disk.hold.unlink()
        assert (await importing).json()["code"] == REVOKED
    assert (await join(hub, "copy")).snapshot["nodes"] == {}


async def test_an_mcp_stream_and_a_spoke_end_with_their_actor(hub, admin, slug):
    namespace = slug.replace("-", "")
    spoke = await join(hub, None, token=(token := sign(slug, scopes=[f"spoke:{namespace}"])))
    offered = {"name": f"{namespace}.echo", "type": "query"}
    await spoke.call("spokes.register", {"operations": [offered]})
    hello = {"protocolVersion": "2025-06-18", "capabilities": {}}
    hello["clientInfo"] = {"name": "test", "version": "1"}
    headers = {"accept": "application/json, text/event-stream"}
    async with browser(hub, token) as web:
        opening = {"jsonrpc": "2.0", "id": 1, "method": "initialize", "params": hello}
        opened = await web.post("/mcp", json=opening, headers=headers)
        headers["mcp-session-id"] = opened.headers["mcp-session-id"]
        async with web.stream("GET", "/mcp", headers=headers) as stream:
            assert stream.status_code == 200
            await admin.call("tokens.revoke", {"actor": slug})
            await stream.aread()
        assert (await web.get("/mcp", headers=headers)).status_code == 401
    assert (await spoke.farewell())["code"] == REVOKED

    async def is_withdrawn():
        return offered["name"] not in str(await admin.call("operations.list"))

    await until_answer(is_withdrawn)

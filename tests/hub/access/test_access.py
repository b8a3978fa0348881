import stat

import httpx
import jwt
import pytest
from websockets.asyncio.client import connect

from tests.support.hub_process import SECRET, TOKEN, run_hub, sign
from tests.support.waiting import until
from tests.support.wire import greet, join, refusal

ADMIN_CLAIMS = {"id": "eve", "scopes": ["admin"]}


@pytest.mark.rules("A1")
@pytest.mark.parametrize(
    "token",
    [
        None,
        "",
        "wröng",
        TOKEN[:-1],
        sign("eve", "read", "write", secret="another-secret-that-is-just-as-long"),
        jwt.encode(ADMIN_CLAIMS, None, "none"),
        jwt.encode({"scopes": ["admin"]}, SECRET, "HS256"),
        jwt.encode({"id": "eve", "scopes": "administrator"}, SECRET, "HS256"),
        jwt.encode({"id": "eve", "resources": {"workspace:*": "read"}}, SECRET, "HS256"),
        jwt.encode({**ADMIN_CLAIMS, "exp": "never"}, SECRET, "HS256"),
        jwt.encode({**ADMIN_CLAIMS, "nbf": 2**40}, SECRET, "HS256"),
    ],
    ids=range(11),
)
async def test_a_token_that_is_not_the_hubs_is_refused(hub, slug, token):
    (error,) = await (wire := await greet(hub, slug, token=token)).until_closed()
    assert (error["code"], wire.connection.close_code) == ("UNAUTHENTICATED", 4401)
    assert not hub.folder_of(slug).exists()


@pytest.mark.rules("A2")
async def test_a_reader_sees_and_is_seen_but_cannot_write(hub, slug):
    token = sign("bob", "read", "execute", workspace=slug)
    assert (await refusal(hub, slug, token=token))["details"]["right"] == "write"
    admin, reader = await join(hub, slug), await join(hub, slug, token=token)
    reject = await reader.do("add_node", {"id": "a"})
    assert (reject["code"], reject["retryable"]) == ("ACCESS_DENIED", False)
    event = await admin.do("add_node", {"id": "a"})
    assert await reader.answers(1) == [event]
    await reader.send({"type": "presence", "state": {}})
    assert reader.welcome["session"] in (await admin.next("presence"))["peers"]
    await reader.send({"type": "signal", "name": "n"})
    assert (await reader.farewell())["code"] == "ACCESS_DENIED"


@pytest.mark.rules("A2")
async def test_rights_hold_for_their_workspace_and_reveal_no_other(hub, slug):
    await join(hub, f"{slug}-there")
    token = sign("bob", "read", "write", workspace=slug)
    assert (await join(hub, slug, token=token)).welcome["identity"]["id"] == "bob"
    for other in (f"{slug}-there", f"{slug}-missing"):
        error = await refusal(hub, other, token=token, create=False)
        assert (error["code"], error["close"]) == ("ACCESS_DENIED", 4403)
    assert (await refusal(hub, slug, token=sign("bob", "write")))["code"] == "ACCESS_DENIED"


@pytest.mark.rules("A3", "A4")
async def test_an_open_socket_expires_unless_it_is_renewed(hub, slug):
    token = sign("ada", "read", "write", lasts=3)
    renewing, lapsing = [await join(hub, slug, token=token) for _ in range(2)]
    await renewing.send({"type": "auth", "token": sign("ada", "read", "write", lasts=600)})
    assert (await renewing.receive())["expires_in"] > lapsing.welcome["expires_in"]

    error = await lapsing.farewell()
    assert (error["code"], error["close"]) == ("TOKEN_EXPIRED", 4402)
    assert (await renewing.do("add_node", {"id": "a"}))["actor"] == "ada"
    assert (await refusal(hub, slug, token=token))["code"] == "TOKEN_EXPIRED"


@pytest.mark.rules("A3")
async def test_a_renewal_changes_the_rights_but_not_the_holder(hub, slug):
    wire = await join(hub, slug, token=sign("ada", "read", "write"))
    await wire.send({"type": "auth", "token": sign("ada", "read")})
    assert (await wire.do("add_node", {"id": "a"}))["code"] == "ACCESS_DENIED"
    await wire.send({"type": "auth", "token": sign("bob", "read", "write")})
    assert (await wire.farewell())["code"] == "ACCESS_DENIED"


async def test_the_first_start_makes_secrets_that_last_and_that_only_the_owner_reads(start_hub):
    hub = start_hub(token=None, jwt_secret=None)
    admin_token = (hub.data / "admin-token").read_text().strip()
    for name in ("admin-token", "jwt-secret"):
        assert stat.S_IMODE((hub.data / name).stat().st_mode) == 0o600
    assert str(hub.data / "admin-token") in hub.log
    signed = run_hub("tokens", "sign", "bot", "--workspace", "w", "--data", hub.data).stdout.strip()

    hub.stop()
    assert (await join(hub.start(), "w", token=admin_token)).welcome["identity"]["id"] == "admin"
    bot = await join(hub, "w", token=signed)
    assert bot.welcome["identity"]["resources"] == {"workspace:w": ["read", "write"]}
    assert admin_token not in hub.log


async def test_no_token_reaches_the_log(start_hub):
    hub = start_hub()
    good, bad = sign("ada", "read", "write"), sign("ada", secret="x" * 32)
    await join(hub, "w")
    wire = await join(hub, f"w?token={good}", token=good)
    await wire.send({"type": "auth", "token": bad})
    await wire.farewell()
    await refusal(hub, "w", token=bad)
    await refusal(hub, "w", token=[good])
    httpx.get(f"{hub.url}/healthz?token={good}", trust_env=False)
    await until(lambda: "VALIDATION_ERROR" in hub.log)
    hub.stop()
    assert "'ada' joined workspace w" in hub.log
    for secret in (TOKEN, SECRET, *good.split("."), *bad.split(".")):
        assert secret not in hub.log


async def test_a_request_under_a_strangers_name_is_refused(start_hub):
    hub = start_hub(allowed_hosts="canvas.example, Hub.example, app.example:8443")

    def status(host):
        return httpx.get(f"{hub.url}/healthz", headers={"Host": host}, trust_env=False).status_code

    allowed = ["localhost:1", "127.0.0.1", "[::1]:80", "canvas.example", "hub.EXAMPLE:443"]
    assert {status(host) for host in allowed} == {200}
    assert {status(host) for host in ["other.example", "localhost.other.example"]} == {403}
    assert (status("App.example:8443"), status("app.example:9")) == (200, 403)
    with pytest.raises(Exception, match="HTTP 403"):
        await connect("ws://other.example/ws/w", host="127.0.0.1", port=hub.port, proxy=None)

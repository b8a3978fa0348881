import asyncio

import pytest

from hub_client import Namespace, blocking, connect, connect_calls, errors
from tests.support.hub_process import TOKEN, sign
from tests.support.lab import make_lab
from tests.support.proxy import Proxy
from tests.support.waiting import until, until_answer


@pytest.fixture
def hub(lab_hub):
    return lab_hub


async def noted(connection, tag, wanted, lab="lab"):
    async def is_so():
        return await connection.call(f"{lab}.note", {"tag": tag}) == wanted

    await until_answer(is_so)


async def is_served(connection, name):
    return (await connection.call("operations.list", {"query": name}))["operations"]


async def test_many_calls_and_a_long_stream_share_a_socket(hub, codec):
    async with connect_calls(hub.url, token=TOKEN, codec=codec) as connection:
        stream = connection.subscribe("lab.count", {"to": 1000})
        assert await anext(stream) == 0
        echoes = [connection.call("lab.echo", {"value": number}) for number in range(500)]
        assert await asyncio.gather(*echoes) == [*range(500)]
        assert await connection.call("lab.note", {"tag": ":made"}) < 100
        assert [number async for number in stream] == [*range(1, 1000)]


async def test_cancelling_a_call_or_leaving_a_loop_stops_the_work(admin, slug):
    call = asyncio.create_task(admin.call("lab.hang", {"tag": slug}))
    await noted(admin, slug, "running")
    call.cancel()
    await noted(admin, slug, "cancelled")
    async for _ in admin.subscribe("lab.count", {"to": 10**9, "tag": slug}):
        break
    await noted(admin, slug, "closed")


async def test_errors_are_typed_and_a_bad_value_raises_where_it_is_passed(admin, slug):
    with pytest.raises(errors.Timeout):
        await admin.call("lab.hang", {"tag": slug}, timeout=0.05)
    with pytest.raises(errors.HubError) as raised:
        await admin.call("lab.fail", {"how": "declared"})
    assert (raised.value.code, raised.value.details) == ("OUT_OF_STOCK", {"item": "pump"})
    with pytest.raises(errors.ValidationError, match="value"):
        await admin.call("lab.echo", {"value": float("nan")})
    with pytest.raises(errors.LimitExceeded, match="max_frame_bytes"):
        await admin.call("lab.echo", {"value": "x" * admin.limits.max_frame_bytes})
    assert [await admin.call("lab.echo", {"value": n}, request_id=slug) for n in (1, 2)] == [1, 2]


async def test_a_client_calls_about_its_own_workspace_and_hears_of_its_title(hub, slug):
    async with connect(hub.url, slug, token=TOKEN, create=True) as canvas:
        await canvas.call("canvas.add_node", {"id": "a"})
        await canvas.call("workspaces.update", {"title": "Pumps"})
        assert ([*canvas.nodes], canvas.meta.title) == (["a"], "Pumps")


async def test_a_client_can_call_what_it_serves(admin, slug):
    await admin.serve(make_lab(slug))
    assert [each async for each in admin.subscribe(f"{slug}.count", {"to": 200})] == [*range(200)]
    with pytest.raises(errors.Timeout):
        await admin.call(f"{slug}.hang", {"tag": "t", "depth": 2}, timeout=1)
    await noted(admin, "t", "cancelled", slug)


async def test_an_output_too_large_for_a_frame_fails_the_call_and_keeps_the_spoke(admin, slug):
    await admin.serve(make_lab(slug))
    with pytest.raises(errors.LimitExceeded):
        await admin.call(f"{slug}.count", {"to": 1, "size": admin.limits.max_frame_bytes})
    assert await admin.call(f"{slug}.echo", {"value": 1}) == 1


async def test_a_lost_socket_fails_the_calls_under_way_and_the_spoke_returns(hub, admin, slug):
    async with Proxy(hub) as proxy, connect_calls(proxy.url, token=TOKEN) as both:
        await both.serve(make_lab(slug))
        made = asyncio.create_task(both.call("lab.hang", {"tag": slug}))
        served = asyncio.create_task(admin.call(f"{slug}.hang", {"tag": slug}))
        await noted(admin, slug, "running")
        await noted(admin, slug, "running", slug)
        proxy.cut()
        with pytest.raises(errors.ConnectionFailed):
            await made
        with pytest.raises(errors.SpokeDisconnected):
            await served
        await until_answer(lambda: is_served(both, f"{slug}.note"))
        await noted(admin, slug, "cancelled", slug)


async def test_a_call_waits_for_a_hub_that_is_away_but_not_past_its_time(start_hub):
    hub = start_hub()
    async with connect_calls(hub.url, token=TOKEN) as connection:
        await connection.serve(make_lab("lab"))
        hub.kill()
        with pytest.raises((errors.ConnectionFailed, errors.Timeout)):
            await connection.call("workspaces.list", timeout=0.1)
        with pytest.raises(errors.Timeout):
            await connection.call("workspaces.list", timeout=0.1)
        waiting = asyncio.create_task(connection.call("workspaces.list"))
        await asyncio.to_thread(hub.start)
        assert await waiting == {"workspaces": []}
        await until_answer(lambda: is_served(connection, "lab.echo"))


async def test_a_stopping_hub_lets_a_spokes_call_finish(start_hub):
    hub, slow = start_hub(), Namespace("slow")

    @slow.query()
    async def finish() -> str:
        hub.process.terminate()
        await until(lambda: "shutting down" in hub.log)
        return "done"

    async with connect_calls(hub.url, token=TOKEN) as connection:
        await connection.serve(slow)
        assert await connection.call("slow.finish") == "done"
    assert hub.process.wait(60) == 0


async def test_serving_without_the_scope_raises_and_revocation_ends_the_wait(hub, admin, slug):
    made = await admin.call("tokens.create", {"id": "bot"})
    async with connect_calls(hub.url, token=made["token"]) as bot:
        with pytest.raises(errors.AccessDenied, match=f"spoke:{slug}"):
            await bot.serve(make_lab(slug))
        await admin.call("tokens.revoke", {"token_id": made["token_id"]})
        with pytest.raises(errors.TokenRevoked):
            await bot.wait_closed()


async def test_the_blocking_client_calls_subscribes_and_serves(hub, admin, slug):
    with blocking.connect_calls(hub.url, token=sign("bot", scopes=["spoke:*"])) as bot:
        bot.serve(make_lab(slug))
        assert await admin.call(f"{slug}.flip", {"x": 1, "y": 2}) == {"x": 2, "y": 1}
        assert list(bot.subscribe("lab.count", {"to": 100})) == [*range(100)]
        for _ in bot.subscribe("lab.count", {"to": 10**9, "tag": slug}):
            break
        await noted(admin, slug, "closed")
        assert bot.call("lab.whoami")["id"] == bot.identity.id == "bot"
    assert bot.is_closed

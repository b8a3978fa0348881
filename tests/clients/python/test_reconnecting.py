import asyncio
import random
import resource
import shutil
import signal
from contextlib import AsyncExitStack, suppress

import pytest

from hub_client import (
    AddNode,
    MoveNode,
    RemoveNode,
    ReparentNode,
    UpdateNode,
    backoff,
    connect,
    errors,
    transport,
)
from hub_client.backoff import Backoff
from tests.support import faulty_disk
from tests.support.faulty_disk import Disk
from tests.support.hub_process import TOKEN, sign
from tests.support.proxy import Proxy
from tests.support.waiting import until


@pytest.fixture
async def proxy(hub):
    async with Proxy(hub) as proxy:
        yield proxy


@pytest.mark.rules("R4")
@pytest.mark.parametrize("lost", ["drops_requests", "drops_replies"])
async def test_a_write_lands_once_whichever_half_of_it_is_lost(hub, slug, proxy, lost):
    async with (
        connect(proxy.url, slug, token=TOKEN, create=True) as canvas,
        connect(hub.url, slug, token=TOKEN) as peer,
    ):
        await canvas.add_node("a")
        events = canvas.events()
        setattr(proxy, lost, True)
        write = await canvas.submit(UpdateNode(id="a", label="mine"))
        await peer.wait_for_version(2 if lost == "drops_replies" else 1)
        await peer.update_node("a", label="theirs")
        proxy.cut()
        committed = await write
        await asyncio.gather(canvas.wait_for_version(3), peer.wait_for_version(3))

        assert [event["id"] for event in hub.logged_events(slug)].count(committed.id) == 1
        last_word = "theirs" if lost == "drops_replies" else "mine"
        assert canvas.nodes["a"].label == peer.nodes["a"].label == last_word
        assert [(await anext(events)).version for _ in range(2)] == [2, 3]


async def test_a_socket_that_has_gone_silent_is_replaced(start_hub, monkeypatch):
    monkeypatch.setattr(transport, "_MIN_SILENCE_SECONDS", 0.2)
    async with (
        Proxy(start_hub(heartbeat_interval=0.05)) as proxy,
        connect(proxy.url, "w", token=TOKEN, create=True) as canvas,
    ):
        proxy.drops_replies = True
        write = await canvas.submit(AddNode(id="a"))
        await until(lambda: canvas.status == "offline")
        proxy.cut()
        assert (await write).version == 1


async def test_a_large_node_on_a_slow_link_is_not_taken_for_silence(start_hub, monkeypatch):
    monkeypatch.setattr(transport, "_MIN_SILENCE_SECONDS", 0.2)
    async with (
        Proxy(hub := start_hub(heartbeat_interval=0.05)) as proxy,
        connect(proxy.url, "w", token=TOKEN, create=True) as canvas,
    ):
        proxy.is_slow = True
        async with connect(hub.url, "w", token=TOKEN) as other:
            await other.add_node("large", label="x" * 300_000)
        await until(lambda: "large" in canvas.nodes)


async def test_bots_edit_through_kills_and_restarts_and_lose_nothing(start_own):
    hub = start_own()
    acknowledged = {}
    is_done = False

    async def edit(canvas, seed):
        chance = random.Random(seed)
        while not is_done:
            a, b = (f"n{chance.randrange(12)}" for _ in range(2))
            move = MoveNode(id=a, x=chance.random(), y=0)
            choices = [AddNode(id=a), move, ReparentNode(id=a, parent=b), RemoveNode(id=a)]
            with suppress(
                errors.NodeNotFound, errors.Overtaken, errors.NodeExists, errors.ParentCycle
            ):
                committed = await canvas.execute(chance.choice(choices))
                acknowledged[committed.id] = committed.version

    async with AsyncExitStack() as stack:
        bots = [
            await stack.enter_async_context(
                connect(hub.url, "w", token=TOKEN, create=True, codec=codec)
            )
            for codec in ("json", "msgpack", "msgpack")
        ]
        editing = asyncio.gather(*(edit(bots[seed % 3], seed) for seed in range(30)))
        for how in (signal.SIGKILL, signal.SIGTERM, signal.SIGKILL):
            goal = len(acknowledged) + 500
            await until(lambda goal=goal: len(acknowledged) > goal or editing.done())
            await asyncio.to_thread(hub.stop, how)
            await asyncio.to_thread(hub.start)
        is_done = True
        await editing

        events = hub.logged_events("w")
        commands = [(each["id"], each["version"]) for each in events if not each["causation_id"]]
        assert sorted(commands) == sorted(acknowledged.items())
        fresh = await stack.enter_async_context(connect(hub.url, "w", token=TOKEN))
        for bot in bots:
            await bot.wait_for_version(len(events))
            assert dict(bot.nodes) == dict(fresh.nodes)


@pytest.mark.rules("R5")
async def test_a_client_ahead_of_a_restored_hub_is_told_and_keeps_its_offline_edit(
    start_hub, tmp_path
):
    hub = start_hub()
    log = hub.folder_of("w") / "events.jsonl"
    async with connect(hub.url, "w", token=TOKEN, create=True) as canvas:
        await canvas.add_node("kept")
        shutil.copy(log, tmp_path / "backup")
        await canvas.add_node("lost")
        events = canvas.events()
        hub.kill()
        await until(lambda: canvas.status == "offline")
        write = await canvas.submit(AddNode(id="offline"))
        shutil.copy(tmp_path / "backup", log)
        hub.start()
        told = await anext(events)
        assert (told.type, told.payload) == ("Resynced", {"reason": "reset"})
        await write
        assert list(canvas.nodes) == ["kept", "offline"]


@pytest.mark.rules("W6")
async def test_writes_wait_out_a_full_disk_and_keep_their_order(start_hub, caplog):
    caplog.set_level("INFO", "hub_client")
    hub = start_hub(log_level="error")
    async with connect(hub.url, "w", token=TOKEN, create=True) as canvas:
        await canvas.add_node("first", label="x" * 100_000)
        resource.prlimit(hub.process.pid, resource.RLIMIT_FSIZE, (102_000, resource.RLIM_INFINITY))
        ids = [str(number) for number in range(200)]
        writes = [await canvas.submit(AddNode(id=id)) for id in ids]
        await until(lambda: caplog.text.count("sending again") >= 2)
        assert (canvas.status, list(canvas.nodes)[1:]) == ("saving", ids)
        resource.prlimit(hub.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        assert [each.version for each in await asyncio.gather(*writes)] == list(range(2, 202))


async def test_writes_past_the_rate_limit_are_paced_and_keep_their_order(start_hub):
    hub = start_hub(max_frames_per_second=100)
    async with connect(hub.url, "w", token=TOKEN, create=True) as canvas:
        writes = [await canvas.submit(AddNode(id=str(number))) for number in range(400)]
        assert [each.version for each in await asyncio.gather(*writes)] == list(range(1, 401))


async def test_a_client_gives_up_in_the_end_and_tells_all_who_wait(start_hub):
    hub = start_hub(program=faulty_disk.PROGRAM)
    canvas = await connect(hub.url, "w", token=TOKEN, create=True, give_up_after=0.2)
    other = await connect(hub.url, "w", token=TOKEN, give_up_after=0.2)
    Disk(hub.folder_of("w")).fail.touch()
    with pytest.raises(errors.StorageUnavailable):
        await canvas.add_node()
    hub.kill()
    with pytest.raises(errors.ConnectionFailed, match="gave up"):
        await anext(other.events())
    for client in (canvas, other):
        assert (client.status, dict(client.nodes)) == ("closed", {})
        await client.close()


async def test_a_token_function_keeps_one_socket_alive_while_a_fixed_token_lapses(slug, proxy):
    def fresh():
        return sign("ada", "read", "write", lasts=3)

    async with connect(proxy.url, slug, token=fresh, create=True) as renewing:
        lapsing = await connect(proxy.url, slug, token=fresh())
        with pytest.raises(errors.TokenExpired):
            await anext(lapsing.events())
        await lapsing.close()
        assert (await renewing.checkpoint("still here")).version == 1
        assert proxy.connections == 2


async def test_a_token_function_that_fails_during_a_transfer_is_a_failed_connection(hub, slug):
    tokens = [TOKEN]
    async with connect(hub.url, slug, token=tokens.pop, create=True) as canvas:
        with pytest.raises(errors.ConnectionFailed, match="token function failed"):
            await canvas.upload(b"content")
        assert canvas.status == "synced"


async def test_a_token_function_that_fails_on_renewal_is_asked_again(hub, slug):
    def fresh():
        if (token := answers.pop()) is None:
            raise OSError("the issuer is away")
        return token

    answers = [TOKEN, None, TOKEN]
    async with connect(hub.url, slug, token=fresh, create=True) as canvas:
        await canvas.renew(fresh)
        assert ((await canvas.checkpoint("still here")).version, answers) == (1, [])


async def test_a_token_can_be_renewed_by_hand(hub, slug):
    async with connect(hub.url, slug, token=sign("ada", "read", "write"), create=True) as canvas:
        await canvas.renew(sign("ada", "read"))
        with pytest.raises(errors.AccessDenied):
            await canvas.add_node()


def test_delays_grow_to_a_ceiling_and_differ_between_clients():
    one, other = ([each.next_delay() for _ in range(12)] for each in (Backoff(None), Backoff(None)))
    assert one != other
    assert one[0] <= backoff.FIRST_DELAY < one[-1] <= backoff.MAX_DELAY


async def test_a_bot_that_is_in_the_middle_of_sending_survives_a_cut(hub, slug, proxy):
    async def write_without_pause(canvas):
        while not is_done:
            await canvas.submit(MoveNode(id="a", x=1, y=1))
            await asyncio.sleep(0)

    is_done = False
    async with AsyncExitStack() as stack:
        joining = (connect(proxy.url, slug, token=TOKEN, create=True) for _ in range(8))
        bots = [await stack.enter_async_context(each) for each in joining]
        await bots[0].add_node("a")
        writers = [asyncio.create_task(write_without_pause(bot)) for bot in bots]
        for _ in range(4):
            proxy.cut()
            reached = max(bot.version for bot in bots) + 200
            await asyncio.gather(*(bot.wait_for_version(reached) for bot in bots))
        is_done = True
        await asyncio.gather(*writers)


async def test_leaving_raises_if_the_client_gives_up_on_a_write_meanwhile(start_hub):
    hub = start_hub()
    canvas = await connect(hub.url, "w", token=TOKEN, create=True, give_up_after=0.1)
    hub.kill()
    write = await canvas.submit(AddNode(id="a"))
    with pytest.raises(errors.ConnectionFailed):
        await canvas.close()
    assert isinstance(write.exception(), errors.ConnectionFailed)


@pytest.mark.rules("W9")
@pytest.mark.parametrize("max_resume_events", [0, 100])
async def test_a_lost_refusal_does_not_let_a_command_undo_a_later_one(start_own, max_resume_events):
    hub = start_own(max_resume_events=max_resume_events)
    async with Proxy(hub) as proxy, connect(proxy.url, "w", token=TOKEN, create=True) as canvas:
        proxy.drops_replies = True
        removal = await canvas.submit(RemoveNode(id="x"))
        addition = await canvas.submit(AddNode(id="x"))
        await until(lambda: hub.logged_events("w"))
        proxy.cut()
        with pytest.raises(errors.Overtaken):
            await removal
        assert (await addition).version == canvas.version == 1
        assert list(canvas.nodes) == ["x"]

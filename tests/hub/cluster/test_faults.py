"""Nodes, Redis and PostgreSQL fail, and nobody restarts what did not."""

import asyncio
import signal
from contextlib import suppress

import asyncpg
import pytest
import uvloop
from websockets.asyncio.client import connect as open_socket

from bench.servers.nginx import Nginx
from hub.storage.postgres.database import Database, DatabaseConfig
from hub_client import AddNode, connect
from hub_protocol.errors import StorageUnavailable
from tests.support.cluster import peers_of, until_ready, until_redis
from tests.support.database_proxy import DatabaseProxy
from tests.support.hub_process import TOKEN, psql, sign
from tests.support.waiting import until, until_answer
from tests.support.web import browser
from tests.support.wire import command, join, refusal


@pytest.mark.rules("N1")
async def test_with_redis_down_edits_and_revocations_cross_and_presence_comes_back(
    own_redis, start_servers, slug
):
    servers = start_servers(2, redis=own_redis.url)
    one, other = [await join(server, slug) for server in servers]
    guest = await join(servers[1], slug, token=(token := sign("guest", "read")))
    own_redis.stop()
    await until_redis(servers, is_up=False)
    written = await one.do("add_node", {"id": "a"})
    assert (await other.next("patch"))["events"] == [written]
    await one.call("workspaces.update", {"title": "Valves"})
    assert (await other.next("signal"))["payload"] == {"title": "Valves"}
    await one.call("tokens.revoke", {"token": token})
    assert (await guest.farewell())["code"] == "TOKEN_REVOKED"
    await until_ready(servers[0])

    await one.send({"type": "presence", "state": {"cursor": [1, 1]}})
    own_redis.start()
    await peers_of(other, lambda peers: one.welcome["session"] in peers)


async def test_a_server_that_missed_a_message_reads_the_gap_from_the_log(start_servers, slug):
    talking, hearing = start_servers(2)
    (mute,) = start_servers(1, redis=None)
    writers, reader = (
        [await join(server, slug) for server in (mute, talking)],
        await join(hearing, slug),
    )
    written = [
        await writers[number % 2].do("add_node", {"id": f"n{number}"}) for number in range(9)
    ]
    assert await reader.answers(9) == written


async def test_a_frozen_redis_holds_up_no_edit(own_redis, start_servers, slug):
    servers = start_servers(2, redis=own_redis.url)
    one, other = [await join(server, slug) for server in servers]
    own_redis.process.send_signal(signal.SIGSTOP)
    written = await one.do("add_node", {"id": "a"})
    assert (await other.next("patch"))["events"] == [written]
    await until_redis(servers, is_up=False)
    own_redis.process.send_signal(signal.SIGCONT)
    await until_redis(servers, is_up=True)


@pytest.mark.rules("N5")
async def test_presence_from_a_killed_server_expires_and_that_from_a_quiet_one_stays(
    start_servers, slug
):
    servers = start_servers(3)
    doomed, quiet, onlooker = [await join(server, slug) for server in servers]
    for count, wire in enumerate((quiet, doomed), 1):
        await wire.send({"type": "presence", "state": {}})
        await peers_of(onlooker, lambda peers, count=count: len(peers) == count)
    servers[0].kill()
    assert (await onlooker.next("presence"))["peers"] == {doomed.welcome["session"]: None}


@pytest.mark.rules("N6")
async def test_with_postgresql_down_writes_wait_with_their_clients_and_then_land(
    own_postgres, start_servers, slug
):
    servers = start_servers(2, database=own_postgres.new_database())
    wire, spoke = [await join(server, slug) for server in servers]
    async with connect(servers[1].url, slug, token=TOKEN) as canvas, browser(servers[0]) as web:
        own_postgres.stop()
        refused = await wire.do("add_node", {"id": "a"}, id="again", round=0)
        assert (refused["code"], refused["retryable"]) == ("STORAGE_UNAVAILABLE", True)
        assert "127.0.0.1" not in refused["message"]
        assert (await web.post(f"/api/workspaces/{slug}/clear")).status_code == 503
        assert [(await web.get(path)).status_code for path in ("/readyz", "/healthz")] == [503, 200]
        assert (await refusal(servers[0], slug))["close"] == 4000
        await spoke.call("spokes.register", {"operations": [{"name": "a.b", "type": "query"}]})
        pending = [await canvas.submit(AddNode(id=id)) for id in "bcd"]
        assert (await wire.state())["version"] == 0
        assert (canvas.pending, list(canvas.nodes)) == (3, [*"bcd"])

        await asyncio.to_thread(own_postgres.start)
        assert [each.version for each in await asyncio.gather(*pending)] == [1, 2, 3]
    await until_ready(servers[0])
    assert (await wire.do("add_node", {"id": "a"}, id="again", round=1))["version"] == 4

    async def is_offered():
        return (await wire.call("operations.list", {"query": "a.b"}))["operations"]

    await until_answer(is_offered)


@pytest.fixture
def proxy(start_servers, postgres):
    with DatabaseProxy(start_servers.database, postgres.port) as proxy:
        yield proxy


@pytest.mark.rules("N6")
async def test_a_commit_whose_outcome_is_unknown_is_settled_by_its_key(proxy, start_servers, slug):
    (server,) = start_servers(1, database=proxy.url)
    wire = await join(server, slug)
    proxy.loses = "answer"
    assert (await wire.do("add_node", {"id": "a"}))["version"] == 1
    assert proxy.loses is None

    proxy.loses = "commit"
    assert (await wire.do("add_node", {"id": "b"}, id="b", round=0))["retryable"]
    assert (await wire.do("add_node", {"id": "b"}, id="b", round=1))["version"] == 2

    proxy.loses, proxy.stays_away = "answer", True
    in_doubt = await wire.do("add_node", {"id": "c"}, id="c", round=1)
    assert (in_doubt["retryable"], "may or may not have been applied" in in_doubt["message"]) == (
        True,
        True,
    )
    proxy.is_away = False
    await until_ready(server)
    await wire.send(command("add_node", {"id": "c"}, id="c", round=2))
    assert await wire.next("ack") == {"type": "ack", "id": "c", "version": 3, "duplicate": True}
    assert [each["payload"]["id"] for each in server.logged_events(slug)] == [*"abc"]


async def test_a_refused_command_in_a_commit_in_doubt_does_not_land_later(
    proxy, start_servers, slug
):
    (server,) = start_servers(1, database=proxy.url)
    async with connect(server.url, slug, token=TOKEN, create=True) as canvas:
        proxy.loses, proxy.stays_away = "answer", True
        wire = await join(server, slug)
        frames = command("remove_node", {"id": "a"}), command("add_node", {"id": "a"})
        blocker = await asyncpg.connect(start_servers.database)
        await blocker.execute("BEGIN; SELECT FROM workspaces FOR UPDATE")
        # Both wait behind a group that waits for the lock, and so form one group.
        for sent in ([command("remove_node", {"id": "x"})], frames):
            await wire.send(*sent, {"type": "ping"})
            await wire.next("heartbeat")
        await blocker.close()
        assert (await wire.farewell())["close"] == 4000
        proxy.is_away = False
        await until(lambda: "a" in canvas.nodes)
    wire = await join(server, slug)
    await wire.send(
        {"type": "resending", "ids": [each["id"] for each in frames], "since": 0}, *frames
    )
    assert [each.get("code") for each in await wire.answers(2)] == ["OVERTAKEN", None]


@pytest.mark.parametrize("pose", ["idle", "within an answer"])
async def test_a_lock_is_taken_from_a_holder_that_has_frozen(start_servers, slug, pose):
    (server,) = start_servers(1)
    wire, elsewhere = await join(server, slug), await join(server, "elsewhere")
    holder = await DatabaseConfig(start_servers.database, lease=2).connect()
    try:
        await holder.execute(f"BEGIN; SELECT FROM workspaces WHERE slug = '{slug}' FOR UPDATE")
        holder._transport.pause_reading()
        if pose == "within an answer":
            query = b"SELECT repeat('x', 10000) FROM generate_series(1, 10000)\0"
            holder._transport.write(b"Q" + (len(query) + 4).to_bytes(4) + query)
        await wire.send(command("add_node", {"id": "a"}))
        assert (await elsewhere.do("add_node", {"id": "a"}))["version"] == 1
        assert (await wire.answers(1))[0]["version"] == 1
    finally:
        holder.terminate()


async def test_a_holder_that_is_busy_for_longer_than_a_lease_keeps_its_lock(start_servers, slug):
    (server,) = start_servers(1)
    wire, blocker = await join(server, slug), await asyncpg.connect(start_servers.database)
    async with blocker.transaction():
        await blocker.execute("LOCK TABLE agent_pulses")  # The plan below writes there.
        providing = asyncio.create_task(wire.call("agents.provision", {"id": "a"}))
        held_long = (
            "SELECT pid FROM pg_stat_activity WHERE datname = current_database() "
            "AND application_name = 'canvas-hub' AND backend_xid IS NOT NULL "
            "AND xact_start < now() - interval '3.5 s'"
        )
        await until(lambda: providing.done() or psql(start_servers.database, held_long))
    await blocker.close()
    assert (await providing)["events"]


async def test_a_server_that_stood_still_does_not_apply_what_was_refused_elsewhere(
    start_servers, slug
):
    frozen, awake = start_servers(2)
    old, new = await join(frozen, slug), await join(awake, slug)
    frozen.process.send_signal(signal.SIGSTOP)
    removal = command("remove_node", {"id": "a"})
    await old.send(removal)
    await new.send(removal)
    assert (await new.next("reject"))["code"] == "NODE_NOT_FOUND"
    await new.do("add_node", {"id": "a"})
    await until(lambda: "stopped sending heartbeats" in awake.log)
    frozen.process.send_signal(signal.SIGCONT)
    assert (await old.farewell())["close"] == 4000
    assert list((await join(frozen, slug)).snapshot["nodes"]) == ["a"]


async def test_a_rolling_restart_loses_nothing_and_leaves_no_row(start_servers, slug):
    servers = start_servers(2)
    async with connect(servers[0].url, slug, token=TOKEN, create=True) as canvas:
        for server in servers:
            pending = [await canvas.submit(AddNode(id=f"{server.port}-{n}")) for n in range(50)]
            assert await asyncio.to_thread(server.stop) == 0
            assert psql(start_servers.database, "SELECT count(*) FROM nodes") == ["1"]
            await asyncio.to_thread(server.start)
            await asyncio.gather(*pending)
    assert (await join(servers[1], slug)).snapshot["version"] == 100


async def test_nginx_takes_a_workspace_off_its_frozen_server_though_clients_give_up_first(
    start_servers, slug
):
    servers = start_servers(2, heartbeat_interval=1)

    async def handshake():
        with suppress(TimeoutError):
            async with open_socket(f"ws{nginx.url[4:]}/ws/{slug}", open_timeout=1, proxy=None):
                return True

    with Nginx([server.port for server in servers], hashes=True, tls=False, silence=2) as nginx:
        await until_answer(handshake)
        line = await until((nginx.folder / "access.log").read_text)
        (home,) = (server for server in servers if line.split()[-1].endswith(f":{server.port}"))
        home.process.send_signal(signal.SIGSTOP)
        assert not await handshake()
        await until_answer(handshake)


async def test_what_waits_on_a_server_that_its_client_has_left_does_not_land(start_servers, slug):
    (server,) = start_servers(1, lock_lease=20)
    wire, holder = await join(server, slug), await asyncpg.connect(start_servers.database)
    async with holder.transaction():
        await holder.execute(f"SELECT FROM workspaces WHERE slug = '{slug}' FOR UPDATE")
        await wire.send(command("add_node", {"id": "a"}))
        waiting = (
            "SELECT pid FROM pg_stat_activity"
            " WHERE wait_event_type = 'Lock' AND datname = current_database()"
        )
        await until(lambda: psql(start_servers.database, waiting))
        server.process.terminate()
        assert (await wire.farewell())["code"] == "SHUTTING_DOWN"
    await holder.close()
    assert (server.process.wait(60), server.logged_events(slug)) == (0, [])


def test_a_connection_that_is_closed_as_it_opens_is_a_fault_of_the_database():
    async def ask():
        loop = asyncio.get_running_loop()
        create_connection = loop.create_connection

        async def closed_before_its_first_write(*arguments, **options):
            transport, protocol = await create_connection(*arguments, **options)
            await until(transport.is_closing)
            await asyncio.sleep(0)
            return transport, protocol

        loop.create_connection = closed_before_its_first_write
        async with await asyncio.start_server(lambda _, it: it.close(), "127.0.0.1", 0) as server:
            port = server.sockets[0].getsockname()[1]
            database = Database(DatabaseConfig(f"postgresql://hub@127.0.0.1:{port}/hub"))
            await database.open()
            with pytest.raises(StorageUnavailable):
                await database.readers.fetch("SELECT")
            database.close()

    uvloop.run(ask())

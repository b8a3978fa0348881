"""Behind a real PgBouncer."""

import asyncio

import asyncpg
import pytest

from bench.servers.pgbouncer import PgBouncer
from hub.errors import StorageError
from hub.storage.postgres import schema
from hub.storage.postgres.database import DatabaseConfig
from tests.support.hub_process import psql, run_hub
from tests.support.waiting import until
from tests.support.wire import command, join

# Each of these would quietly undo a setting that came with the connection, or keep an old one.
UNHELPFUL = {
    "ignore_startup_parameters": "idle_in_transaction_session_timeout, jit",
    "application_name_add_host": 1,
    "server_reset_query": "",
}


@pytest.fixture(scope="module")
def database(postgres):
    return postgres.new_database()


async def start(url):
    async with schema.connected(DatabaseConfig(url)) as (_, tables):
        return await schema.set_up(tables, schema.migrate)


async def test_servers_share_a_hub_and_end_the_transaction_of_a_frozen_one(start_servers, slug):
    with PgBouncer(start_servers.database, default_pool_size=40) as pooler:
        servers = start_servers(2, database=pooler.url)
        one, other = [await join(server, slug) for server in servers]
        holder = await DatabaseConfig(pooler.url).connect()
        try:
            await holder.execute(f"BEGIN; SELECT FROM workspaces WHERE slug = '{slug}' FOR UPDATE")
            holder._transport.pause_reading()
            # PostgreSQL's own time-out does not count a session that is within an answer.
            query = b"SELECT repeat('x', 10000) FROM generate_series(1, 10000)\0"
            holder._transport.write(b"Q" + (len(query) + 4).to_bytes(4) + query)
            await one.send(command("add_node", {"id": "a"}))
            assert (await other.next("patch"))["events"] == await one.answers(1)
        finally:
            holder.terminate()
        await until(lambda: any("Ended the database transaction" in it.log for it in servers))
        assert run_hub("verify", database=pooler.url).returncode == 0


async def test_the_lease_holds_with_no_other_server_to_end_it(database, slug):
    with PgBouncer(database, **UNHELPFUL) as pooler:
        # One after the other, so that the second is given the first one's process.
        for _ in range(2):
            session = await DatabaseConfig(pooler.url).connect()
            await (await session.prepare("SELECT 1", name="the_same")).fetch()
            await session.close()
        await start(pooler.url)
        psql(database, f"INSERT INTO nodes VALUES ('{slug}', now())")
        holder = await DatabaseConfig(pooler.url, lease=1).connect()
        try:
            names = "application_name", "jit", "idle_in_transaction_session_timeout"
            shown = [await holder.fetchval(f"SHOW {name}") for name in names]
            assert shown == ["canvas-hub", "off", "1s"]
            await holder.execute(f"BEGIN; DELETE FROM nodes WHERE id = '{slug}'")
            holder._transport.pause_reading()
            waiting = f"DELETE FROM nodes WHERE id = '{slug}' RETURNING id"
            assert await asyncio.to_thread(psql, database, waiting) == [slug]
        finally:
            holder.terminate()


@pytest.mark.parametrize("mode", ["transaction", "statement"])
@pytest.mark.parametrize(("idle", "round_robin"), [(0, 0), (1, 1), (2, 0), (2, 1), (4, 1)])
async def test_other_modes_are_refused_whatever_the_pool_holds(database, mode, idle, round_robin):
    with PgBouncer(database, pool_mode=mode, server_round_robin=round_robin) as pooler:
        others = [await asyncpg.connect(pooler.url, statement_cache_size=0) for _ in range(idle)]
        try:
            await asyncio.gather(*(each.execute("SELECT pg_sleep(0.1)") for each in others))
            with pytest.raises(StorageError, match="Set pool_mode = session"):
                await start(pooler.url)
            for each in others:  # Nothing was left behind for them.
                assert await each.fetchval("SHOW idle_in_transaction_session_timeout") == "0"
                assert await each.fetch("SELECT FROM pg_prepared_statements") == []
        finally:
            for each in others:
                each.terminate()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"pool_mode": "transaction"}, "pool_mode = session"), ({"default_pool_size": 1}, "be full")],
)
def test_a_server_that_cannot_start_behind_it_says_why(database, settings, cause):
    with PgBouncer(database, **settings) as pooler:
        done = run_hub("serve", port=0, database=f"{pooler.url}?connect_timeout=1")
    assert (done.returncode, cause in done.stderr) == (1, True), done.stderr
    assert "Traceback" not in done.stderr

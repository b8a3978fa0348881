"""What an operator meets in PostgreSQL itself."""

import json
import ssl
import subprocess
import sys

import httpx
import pytest
from websockets.asyncio.client import connect

from bench.servers.daemon import free_port
from bench.servers.nginx import Nginx
from tests.support.hub_process import TOKEN, environment, psql, run_hub
from tests.support.web import bearer, events
from tests.support.wire import join


def of(slug):
    return f"workspace IN (SELECT id FROM workspaces WHERE slug = '{slug}')"


async def test_events_cannot_be_changed_until_their_workspace_is_erased(pair, slug):
    database, wire = pair[0].settings["database"], await join(pair[0], slug)
    await wire.do("add_node", {"id": "a"})
    count = f"SELECT count(*) FROM events WHERE strpos(line, '{slug}') > 0"
    refusals = {
        f"UPDATE events SET type = 'x' WHERE {of(slug)}": "append-only",
        f"DELETE FROM events WHERE {of(slug)}": "append-only",
        "TRUNCATE events": "append-only",
    }
    also_while_live = {
        f"DELETE FROM workspaces WHERE slug = '{slug}'": "only a retired workspace",
        f"INSERT INTO events SELECT workspace, 2, ts, type, command_id, digest, line FROM events "
        f"WHERE {of(slug)}": "events_command_id",
    }
    admin, here = await join(pair[1], None), {"workspace": slug}
    for refused, step in ((refusals | also_while_live, "delete"), (refusals, "erase")):
        for statement, reason in refused.items():
            with pytest.raises(RuntimeError, match=reason):
                psql(database, statement)
        assert psql(database, count) == ["1"]
        await admin.call(f"workspaces.{step}", here)
    assert psql(database, count) == ["0"]


async def test_a_retired_workspace_is_brought_back_by_one_statement(pair, slug):
    await (await join(pair[0], slug)).do("add_node", {"id": "a"})
    await (await join(pair[1], None)).call("workspaces.delete", {"workspace": slug})
    revival = f"UPDATE workspaces SET retired_at = NULL WHERE slug = '{slug}'"
    psql(pair[0].settings["database"], revival)
    assert list((await join(pair[0], slug, create=False)).snapshot["nodes"]) == ["a"]


async def test_the_view_has_the_rows_of_the_operation(pair, slug):
    wire = await join(pair[0], slug)
    await wire.do("add_node", {"id": "a\0", "label": "\\u0000 \\\0", "data": {"\0": 1e300}})
    await wire.call("agents.provision", {"id": "lead", "agent": {"id": "g"}})
    await wire.call("agents.provision", {"id": "member", "parent": "lead"})
    await wire.call("agents.move", {"id": "member", "parent": None})
    await wire.do("add_edge", {"id": "e", "source": "lead", "target": "a\0"})
    await wire.do("move_node", {"id": "lead", "x": 1, "y": 1})
    await wire.do("splice_text", {"id": "a\0", "text": "hello"})
    await wire.do("clear_canvas")

    def shown(value):
        if isinstance(value, dict):
            return {shown(key): shown(item) for key, item in value.items()}
        return value.replace("\0", "\ufffd") if isinstance(value, str) else value

    expected = (await wire.call("history.structure_events"))["rows"]
    query = (
        "SELECT to_jsonb(e) || jsonb_build_object('created_at', extract(epoch FROM created_at)) "
        f"FROM structure_events e WHERE workspace = '{slug}' ORDER BY version"
    )
    rows = [json.loads(row, parse_int=float) for row in psql(pair[0].settings["database"], query)]
    extra = {"workspace": slug, "retired_at": None}
    assert rows == [shown(row) | extra for row in expected]
    assert "NodeMoved" not in [row["event_type"] for row in rows]


async def test_servers_that_start_together_found_one_hub_with_one_pair_of_secrets(start_servers):
    servers = start_servers(3, token=None, jwt_secret=None, welcome=True)
    (link,) = [server.link for server in servers if "?token=" in server.link]
    database = start_servers.database
    signed = run_hub("tokens", "sign", "bot", "--workspace", "welcome", database=database).stdout
    for server in servers:
        for token in (link.partition("?token=")[2], signed.strip()):
            assert (await join(server, "welcome", token=token, create=False)).snapshot["nodes"]
        assert "WARNING" not in server.log
        assert database.split(":")[2].partition("@")[0] not in server.log
    assert "welcome" in run_hub("workspaces", "list", url=servers[0].url, database=database).stdout
    assert (
        len({each["causation_id"] or each["id"] for each in servers[0].logged_events("welcome")})
        == 1
    )


def test_a_server_that_cannot_start_says_why(postgres, tmp_path):
    newer = postgres.new_database()
    psql(newer, "CREATE TABLE alembic_version AS SELECT 'later'::varchar AS version_num")
    latin = postgres.new_database("--encoding=LATIN1", "--template=template0")
    for flags, cause in (
        (["--database", newer], "Upgrade Canvas Hub"),
        (["--database", latin], "needs UTF8"),
        (["--database", newer.replace("hub:", "hub:hunter2")], "password authentication failed"),
        (["--database", f"postgresql://hub:hunter2@127.0.0.1:{free_port()}/x"], "Connect"),
        (["--database", "mysql://hub:hunter2@127.0.0.1/x"], "write it as postgresql://"),
        (["--database", "postgresql://hub:hunter2,a/b@127.0.0.1:1/x"], "percent-encoded"),
        (
            ["--database", postgres.new_database(), "--redis", "redis://:hunter2@127.0.0.1:1?x=1"],
            "unknown",
        ),
        (["--redis", "redis://:hunter2@127.0.0.1:1"], "give --database"),
    ):
        done = run_hub("serve", *flags, port=0, data=tmp_path / "data")
        assert (done.returncode, cause in done.stderr) == (1, True), done.stderr
        assert ("hunter2" in done.stderr, "Traceback" in done.stderr) == (False, False)
    assert not (tmp_path / "data").exists()


def test_without_the_extra_a_cluster_names_the_install_command(tmp_path):
    hiding = "import sys; sys.modules.update(asyncpg=None, redis=None); import hub.__main__"
    command = [sys.executable, "-c", hiding, "serve", "--database", "postgresql://127.0.0.1:1/x"]
    done = subprocess.run(command, env=environment(), cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, 'pip install "canvas-hub[cluster]"' in done.stderr) == (1, True), (
        done.stderr
    )


@pytest.mark.rules("S5")
async def test_a_dump_restored_under_a_running_server_resets_its_clients(
    start_servers, postgres, slug, tmp_path
):
    (server,), database, dump = start_servers(1), start_servers.database, str(tmp_path / "hub.dump")
    wire = await join(server, slug)
    await wire.do("add_node", {"id": "kept"})
    postgres.run("pg_dump", "--format=custom", "--file", dump, database)
    lost = await wire.do("add_node", {"id": "lost"})
    for target in (empty := postgres.new_database(), database):
        flags = "--clean", "--if-exists", "--single-transaction"
        postgres.run("pg_restore", *flags, "--dbname", target, dump)
    assert psql(empty, "SELECT count(*) FROM events") == ["1"]
    assert (await wire.farewell())["close"] == 4000
    await (await join(server, slug)).do("add_node", {"id": "new"})
    again = await join(server, slug, resume={"version": 2, "event_id": lost["id"]})
    assert (again.welcome["reset"], list(again.snapshot["nodes"])) == (True, ["kept", "new"])
    with pytest.raises(RuntimeError, match="append-only"):
        psql(database, "DELETE FROM events")


async def test_a_bad_snapshot_is_rebuilt_and_a_bad_event_is_named(start_servers, slug):
    (server,), database = start_servers(1), start_servers.database
    wire = await join(server, slug)
    for id in "abc":
        await wire.do("add_node", {"id": id})
    server.stop()
    assert "compared with 1 of its snapshots" in run_hub("verify", database=database).stdout
    psql(database, """UPDATE snapshots SET state = replace(state, '"b"', '"x"')""")
    assert "snapshot 3: its checksum" in run_hub("verify", database=database).stdout
    assert list((await join(server.start(), slug)).snapshot["nodes"]) == [*"abc"]

    server.kill()
    tampering = "UPDATE events SET line = replace(line, 'card', 'cart') WHERE version = 2"
    psql(database, f"ALTER TABLE events DISABLE TRIGGER never_changed; {tampering}")
    checked = run_hub("verify", database=database)
    assert (checked.returncode, "at version 2: its checksum" in checked.stdout) == (1, True)
    refused = await (await join(server.start(), None)).failure(
        "canvas.get_state", {"workspace": slug}
    )
    assert (refused["code"], refused["details"]) == ("WORKSPACE_DAMAGED", {"line": 2})


async def test_the_nginx_configuration_ends_tls_and_keeps_a_workspace_on_one_server(pair, slug):
    with Nginx([server.port for server in pair], hashes=True, tls=True) as nginx:
        trust = ssl.create_default_context(cafile=nginx.certificate)
        options = {"base_url": nginx.url, "verify": trust, "trust_env": False, "timeout": 60}
        async with httpx.AsyncClient(**options) as web:
            signed_in = await web.post("/api/session", headers=bearer(TOKEN))
            assert "secure" in signed_in.headers["set-cookie"].lower()
            web.headers["origin"], at = nginx.url, f"/api/workspaces/{slug}"
            await web.post("/api/workspaces", json={"slug": slug})
            async with (
                connect(f"wss{nginx.url[5:]}/ws/{slug}", ssl=trust, proxy=None) as socket,
                events(web, f"{at}/events") as stream,
            ):
                await socket.send(json.dumps({"type": "hello", "token": TOKEN}))
                assert json.loads(await socket.recv())["type"] == "welcome"
                for number in range(6):
                    node = {"id": f"n{number}", "data": {"text": "x" * 2_000_000 * (not number)}}
                    assert (await web.post(f"{at}/nodes", json=node)).is_success
                assert [name for name, _ in await stream.take(7)] == ["snapshot", *["patch"] * 6]
                socket.transport.abort()
            await web.get(f"/w/{slug}?token={TOKEN}")
        nginx.stop()
        log = (nginx.folder / "access.log").read_text()
    assert len({line.split()[-1] for line in log.splitlines() if f"s/{slug}" in line}) == 1
    assert TOKEN not in log

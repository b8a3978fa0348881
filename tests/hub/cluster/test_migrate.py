import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from tests.support.hub_process import ROOT, psql, run_hub, sign
from tests.support.wire import command, join, refusal

SAMPLES = ROOT / "tests/hub/storage"


def migrate(data, database, *flags):
    return run_hub("migrate", "--data", data, "--database", database, *flags)


def content_of(folder):
    return {p: p.read_bytes() for p in folder.rglob("*") if p.is_file() and p.name != "hub.lock"}


async def test_a_hub_moves_with_its_versions_ids_tokens_and_history(start_hub, start_servers):
    old, database = start_hub(token=None, jwt_secret=None), start_servers.database
    token = (old.data / "admin-token").read_text().strip()
    wire = await join(old, "w", token=token)
    rights = {"resources": {"workspace:w": ["read"]}}
    good, revoked = [await wire.call("tokens.create", {"id": id} | rights) for id in ("a\0", "b")]
    await wire.call("tokens.revoke", {"token_id": revoked["token_id"]})
    await wire.call("workspaces.create", {"workspace": "gone"})
    await wire.call("workspaces.delete", {"workspace": "gone"}, idempotencyKey="once")
    await wire.call("workspaces.update", {"title": "T\0"})
    await wire.send(first := command("add_node", {"id": "n\0"}, id="first\0"))
    for _ in range(3):
        moves = [
            {"name": "move_node", "payload": {"id": "n\0", "x": x, "y": 0}} for x in range(4000)
        ]
        await wire.do("batch", {"commands": moves})
    last = await wire.do("splice_text", {"id": "n\0", "text": "hello"})
    await wire.call("canvas.set_view", {"folded": ["n\0"]}, id="viewing")
    questions = {
        "canvas.get_state": {"version": 11_000},
        "canvas.open_text": {"id": "n\0"},
        "canvas.get_view": {},
        "calls.get": {"request_id": "viewing"},
        **{name: {} for name in ("tokens.list", "workspaces.list", "workspaces.list_retired")},
    }
    answers = {name: await wire.call(name, input) for name, input in questions.items()}
    assert "is locked" in migrate(old.data, database).stderr
    old.stop()

    before = content_of(old.data)
    moved = json.loads(migrate(old.data, database, "--json").stdout)
    assert (moved["workspaces"], moved["retired"]) == ({"w": 12_003}, 1)
    assert content_of(old.data) == before
    assert "already" in migrate(old.data, database).stderr

    (server,) = start_servers(1, token=None, jwt_secret=None, welcome=True)
    assert server.logged_events("w") == old.logged_events("w")
    resume = {"version": 12_003, "event_id": last["id"], "ts": last["ts"]}
    assert (await join(server, "w", token=good["token"], resume=resume)).welcome["resumed"]
    assert (await refusal(server, "w", token=revoked["token"]))["code"] == "TOKEN_REVOKED"
    wire = await join(server, "w", token=token)
    texts = [each.pop("canvas.open_text") for each in (questions, answers)]
    assert (await wire.call("canvas.open_text", texts[0]))["text"] == texts[1]["text"] == "hello"
    assert {name: await wire.call(name, input) for name, input in questions.items()} == answers
    await wire.send(first)
    assert (await wire.next("ack"))["version"] == 2
    await wire.call("workspaces.delete", {"workspace": "gone"}, idempotencyKey="once")
    assert (await wire.do("undo"))["reversal"]["version"] == 12_002


@pytest.mark.parametrize(
    "sample", [SAMPLES / "format-1", SAMPLES / "format-2"], ids=lambda path: path.name
)
async def test_a_folder_of_each_format_moves_whole(start_servers, tmp_path, sample):
    data = shutil.copytree(sample / "data", tmp_path / "data")
    with closing(sqlite3.connect(data / "side.sqlite")) as side:
        side.executescript((sample / "side.sql").read_text())
    done = migrate(data, start_servers.database)
    assert (done.returncode, "HUB_JWT_SECRET" in done.stderr) == (0, True), done.stderr

    (server,) = start_servers(1, call_retention=10**9)
    state, side = (json.loads((sample / f"expected{n}.json").read_text()) for n in ("", "-side"))
    wire = await join(server, "plant", create=False)
    assert wire.snapshot == state["state"] | {"event_ts": server.logged_events("plant")[-1]["ts"]}
    assert await wire.call("tokens.list") == side["tokens"]
    assert await wire.call("calls.export", {"request_id": "root"}) == side["graph"]
    revoked = sign("ada", jti=side["tokens"]["tokens"][0]["token_id"])
    assert (await refusal(server, None, token=revoked))["code"] == "TOKEN_REVOKED"


def test_a_damaged_folder_is_named_and_nothing_is_copied(postgres, tmp_path):
    data, database = (
        shutil.copytree(SAMPLES / "format-2/data", tmp_path / "data"),
        postgres.new_database(),
    )
    log = shutil.copytree(data / "workspaces/plant", data / "workspaces/second") / "events.jsonl"
    lines = log.read_bytes().splitlines(keepends=True)
    for damage, cause in (([lines[0], b"?\n", *lines[2:]], "line 2"), (lines[:1], "is at version")):
        log.write_bytes(b"".join(damage))
        done = migrate(data, database)
        assert (done.returncode, "second is damaged" in done.stderr) == (1, True)
        assert cause in done.stderr
    assert psql(database, "SELECT to_regclass('events') IS NULL") == ["t"]


@pytest.mark.parametrize("table", ["events", "tokens"])
def test_a_copy_that_comes_out_wrong_is_not_kept(start_servers, tmp_path, table):
    data, database = (
        shutil.copytree(SAMPLES / "format-2/data", tmp_path / "data"),
        start_servers.database,
    )
    with closing(sqlite3.connect(data / "side.sqlite")) as side:
        side.executescript((SAMPLES / "format-2/side.sql").read_text())
    start_servers(1)[0].stop()
    fault = "NEW.revoked_at := NULL" if table == "tokens" else "NEW.command_id := NULL"
    psql(
        database,
        f"CREATE FUNCTION spoil() RETURNS trigger AS 'BEGIN {fault}; RETURN NEW; END' LANGUAGE "
        f"plpgsql; CREATE TRIGGER spoil BEFORE INSERT ON {table} "
        "FOR EACH ROW EXECUTE FUNCTION spoil()",
    )
    done = migrate(data, database)
    assert (done.returncode, "does not match the original" in done.stderr) == (1, True)
    assert psql(database, "SELECT count(*) FROM workspaces") == ["0"]

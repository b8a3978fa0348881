"""How large a node, a workspace, its history and its files may be."""

import json
import random
import shutil

import pytest

from hub.config import HubSettings
from hub.limits.accounts import Accounts
from hub.limits.capacity import Capacity
from hub.storage.projection import Projection
from hub.workspaces.deciding import Decider
from hub.workspaces.rules import Rules
from hub.workspaces.size import WorkspaceSize
from hub_protocol import Limits, WorkspaceMeta, errors, parse_command
from hub_protocol.reducer import apply_change
from tests.hub.limits.conftest import batch_of, limit_of
from tests.support.cluster import readiness, servers_in
from tests.support.hub_process import run_hub, sign
from tests.support.web import browser
from tests.support.wire import join, refusal


def card(id, size):
    return {"id": id, "data": {"text": "x" * size}}


@pytest.mark.rules("L5")
async def test_a_node_cannot_grow_past_its_limit_in_any_way(tight_hub):
    wire = await join(tight_hub(max_node_bytes=100_000), "w")
    lists = {"id": "n", "data": {"x": [[]] * 1000}}
    assert limit_of(await wire.do("add_node", lists)) == "max_node_bytes"
    await wire.do("add_node", {"id": "n"})
    edit = {"op": "insert", "path": ["x"], "value": "y" * 500}
    answers = [await wire.do("edit_data", {"id": "n", "edits": [edit]}) for _ in range(200)]
    assert 150 < [each["type"] for each in answers].index("reject") < 200
    assert (
        limit_of(await wire.do("splice_text", {"id": "n", "text": "y" * 5000})) == "max_node_bytes"
    )


@pytest.mark.rules("L5")
async def test_what_was_stored_before_the_limits_opens_and_can_be_made_smaller(tight_hub):
    wire = await join(hub := tight_hub(), "w")
    await wire.do("batch", batch_of("add_node", [card(id, 200_000) for id in "abc"]))
    await wire.do("splice_text", {"id": "b", "text": "typed"})
    hub.stop()
    hub.settings |= {"max_node_bytes": 100_000, "max_workspace_bytes": 150_000}
    wire = await join(hub.start(), "w")
    assert sorted(wire.snapshot["nodes"]) == ["a", "b", "c"]
    assert limit_of(await wire.do("add_node", {"id": "d"})) == "max_workspace_bytes"
    for name, payload in [
        ("move_node", {"id": "a", "x": 1, "y": 1}),
        ("update_node", card("a", 150_000)),
        ("splice_text", {"id": "b", "start": 0, "end": 1}),
        ("splice_text", {"id": "c", "start": 0, "end": 1}),
        ("remove_node", {"id": "a"}),
        (
            "batch",
            {"commands": [{"name": "clear_canvas"}, {"name": "add_node", "payload": card("e", 9)}]},
        ),
        ("add_node", card("d", 90_000)),
    ]:
        assert "code" not in await wire.do(name, payload), name


@pytest.mark.parametrize("seed", range(8))
def test_the_estimate_is_never_below_the_true_weight_and_refuses_only_what_is_over(seed):
    chance, limit = random.Random(seed), 60_000
    accounts = Accounts(Capacity.of(HubSettings(max_workspace_bytes=limit)))
    state, decider = Projection(WorkspaceMeta(slug="w", title="", created_at=0)), Decider(Rules())
    size = WorkspaceSize(state, accounts.capacity, accounts.strangers.loaded_bytes)

    def true_weight():
        (fresh := WorkspaceSize(state, accounts.capacity, accounts.of("x").loaded_bytes)).recount()
        return fresh.weight

    refused = 0
    for _ in range(300):
        id, text = chance.choice("abcdefgh"), chance.choice("xé😀") * chance.randrange(2000)
        name, payload = chance.choice(
            [
                ("add_node", {"id": id, "label": text}),
                ("update_node", {"id": id, "data": {chance.choice("pq"): [text, [{}] * 9]}}),
                ("splice_text", {"id": id, "text": text}),
                ("replace_text", {"id": id, "text": text[:9]}),
            ]
            * 4
            + [("remove_node", {"id": id})]
        )
        try:
            changes = decider.decide(state, parse_command(name, payload, Limits()))
        except (errors.NodeExists, errors.NodeNotFound):
            continue
        savepoint = state.savepoint()
        try:
            size.admit(changes, 0, None, is_reversal=False) if changes else None
            is_admitted = True
        except errors.LimitExceeded:
            is_admitted, refused = False, refused + 1
        for change in changes:
            apply_change(state, *change)
        assert true_weight() <= size.weight if is_admitted else true_weight() > limit
        (state.release if is_admitted else state.rollback)(savepoint)
    assert refused


async def test_servers_of_a_cluster_count_each_others_writes(tmp_path, postgres, redis):
    options = {"database": postgres.new_database(), "redis": redis.url}
    with servers_in(tmp_path, 2, max_workspace_bytes=250_000, **options) as servers:
        one, other = [await join(each, "w") for each in servers]
        await one.do("add_node", card("a", 100_000))
        await other.do("add_node", card("b", 100_000))
        assert limit_of(await one.do("add_node", card("c", 100_000))) == "max_workspace_bytes"
        await other.do("remove_node", {"id": "a"})
        assert (await one.do("add_node", card("c", 100_000)))["version"] == 4
        (listed,) = (await other.call("workspaces.list", {"sizes": True}))["workspaces"]
        assert 300_000 < listed["history_bytes"] < 310_000


@pytest.mark.rules("L5")
async def test_undoing_and_redoing_fills_the_quota_and_a_trim_makes_room(tight_hub):
    wire = await join(hub := tight_hub(max_history_bytes=500_000), "w")
    await wire.do("batch", batch_of("add_node", [{"id": "small"}]))
    await wire.do("add_node", card("n", 100_000))
    answers = [await wire.do(name) for name in ["undo", "redo"] * 5]
    assert [each["type"] for each in answers].index("reject") == 9
    assert (limit_of(answers[9]), answers[9]["retryable"]) == ("max_history_bytes", False)
    assert (await (await join(hub, "other")).do("add_node", card("n", 100_000)))["version"] == 1
    version = (await wire.do("remove_node", {"id": "small"}))["version"]
    await wire.call("history.trim", {"workspace": "w", "before": version})
    assert "code" not in await (await join(hub, "w")).do("add_node", card("n", 100_000))


async def test_deleting_a_workspace_and_making_it_again_is_no_way_round_the_quota(tight_hub):
    admin = await join(hub := tight_hub(max_history_bytes=500_000), None)
    for _ in range(2):
        await (await join(hub, "w")).do("add_node", card("n", 600_000))
        await admin.call("workspaces.delete", {"workspace": "w"})
    assert limit_of(await refusal(hub, "w")) == "max_history_bytes"
    assert (
        limit_of(await admin.failure("workspaces.create", {"workspace": "w"}))
        == "max_history_bytes"
    )
    await admin.call("workspaces.erase", {"workspace": "w"})
    await join(hub, "w")


async def test_files_have_a_quota_and_the_list_shows_sizes(tight_hub):
    hub = tight_hub(max_workspace_blob_bytes=250_000)
    await (await join(hub, "w")).do("add_node", card("n", 20_000))
    await join(hub, "other")
    async with browser(hub) as web:
        uploads = [("w", b"a"), ("w", b"b"), ("w", b"c"), ("w", b"a"), ("other", b"c")]
        replies = [
            await web.post(f"/api/workspaces/{slug}/blobs", content=byte * 100_000)
            for slug, byte in uploads
        ]
    assert [each.status_code for each in replies] == [201, 201, 413, 201, 201]
    assert limit_of(replies[2].json()) == "max_workspace_blob_bytes"
    options = {"url": hub.url, "token": sign("ada", "read", workspace="w")}
    (listed,) = json.loads(run_hub("workspaces", "list", "--json", **options).stdout)
    assert (listed["history_bytes"] // 1000, listed["blob_bytes"] // 100_000) == (20, 2)
    assert run_hub("workspaces", "list", **options).stdout.split()[-2:] == ["216.4", "kB"]


@pytest.mark.embedded
async def test_below_the_floor_of_free_space_only_revoking_and_freeing_work(start_hub):
    wire = await join(hub := start_hub(log_level="error"), "w")
    await wire.do("add_node", card("n", 1000))
    await join(hub, "doomed")
    hub.stop()
    hub.settings["min_free_bytes"] = 2 * shutil.disk_usage(hub.data).total
    wire, admin = await join(hub.start(), "w"), await join(hub, None)
    edit = await wire.do("add_node", {"id": "more"})
    assert (limit_of(edit), edit["retryable"]) == ("min_free_bytes", True)
    async with browser(hub) as web:
        upload = await web.post("/api/workspaces/w/blobs", content=b"x")
    assert (limit_of(upload.json()), await readiness(hub)) == ("min_free_bytes", 503)
    await admin.call("tokens.revoke", {"actor": "eve"})
    await admin.call("history.trim", {"workspace": "w", "before": 1})
    await admin.call("workspaces.delete", {"workspace": "doomed"})
    await admin.call("workspaces.erase", {"workspace": "doomed"})


async def test_one_identity_cannot_fill_the_memory_for_loaded_workspaces(tight_hub):
    hub = tight_hub(max_loaded_bytes=8_000_000)
    eve, ada = (sign(name, "read", "write") for name in ("eve", "ada"))
    wires = [await join(hub, slug, token=eve) for slug in "abc"]
    for wire in wires:
        await wire.do("add_node", card("n", 2_100_000))
    more = await wires[0].do("add_node", card("more", 50_000))
    assert (limit_of(more), more["retryable"]) == ("max_identity_loaded_bytes", False)
    assert "code" not in await wires[0].do("add_node", card("small", 50))
    assert "code" not in await wires[0].do("update_node", card("n", 2_000_000))
    assert "code" not in await (await join(hub, "a", token=ada)).do(
        "add_node", card("hers", 50_000)
    )
    await wires[1].do("clear_canvas")
    assert "code" not in await wires[0].do("add_node", card("more", 2_100_000))


async def test_idle_workspaces_make_room_for_those_that_grow(tight_hub):
    async with browser(tight_hub(max_loaded_bytes=8_000_000)) as web:
        for slug in "abcdef":
            await web.post("/api/workspaces", json={"slug": slug})
        for slug in "abcdef":
            reply = await web.post(f"/api/workspaces/{slug}/nodes", json=card("n", 2_100_000))
            assert reply.status_code == 201, reply.text

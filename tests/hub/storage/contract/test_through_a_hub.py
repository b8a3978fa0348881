"""What a client sees of the storage. This hub unloads a workspace as soon as it is unused."""

import json

import pytest

from tests.support.hub_process import run_hub
from tests.support.wire import join, refusal

ODD = "a\0\x01\\u0000\ufffe🐟"


@pytest.mark.rules("V1", "V3")
async def test_what_postgresql_dislikes_is_kept_wherever_text_can_go(hub, slug, codec):
    admin, here = await join(hub, None, codec), {"workspace": slug}
    await admin.call("workspaces.create", here | {"title": ODD}, idempotencyKey=ODD)
    rights = {f"workspace:{slug}": ["read", "write"]}
    made = await admin.call("tokens.create", {"id": ODD, "resources": rights})
    wire = await join(hub, None, codec, token=made["token"])
    data = {ODD: ODD, "numbers": [1e308, 5e-324, -1.5e-7, 2**53 - 1], "text": ODD}
    node = here | {"id": ODD, "label": ODD, "data": data}
    first = await wire.call("canvas.add_node", node, id=ODD + slug, idempotencyKey=ODD)
    repeat = await wire.call("canvas.add_node", node, idempotencyKey=ODD)
    assert repeat == first | {"duplicate": True}
    await wire.call("canvas.splice_text", here | {"id": ODD, "text": "\0"})
    await wire.call("canvas.checkpoint", here | {"name": ODD})
    await wire.call("canvas.remove_node", here | {"id": ODD, "reason": ODD})

    gone = (await wire.failure("canvas.get_node", here | {"id": ODD}))["details"]["gone"]
    assert (gone["actor"], gone["reason"]) == (ODD, ODD)
    then = await wire.call("canvas.get_state", here | {"checkpoint": ODD})
    assert (then["meta"]["title"], then["nodes"][ODD]["data"]) == (ODD, data | {"text": ODD + "\0"})
    mine = await wire.call("history.events", here | {"node": ODD, "actor": ODD})
    assert [each["version"] for each in mine["events"]] == [1, 2, 4]
    await wire.call("canvas.undo", here)
    assert (await wire.call("canvas.get_state", here))["nodes"] == then["nodes"]

    await wire.call("canvas.set_view", here | {"folded": [ODD]})
    assert (await wire.call("canvas.get_view", here))["folded"] == [ODD]
    agent = here | {"id": "\0"}
    await wire.call("agents.provision", agent)
    assert (await wire.call("agents.set_task", agent | {"current_task": ODD}))[
        "current_task"
    ] == ODD
    entry = await wire.call("agents.log_activity", agent | {"summary": ODD})
    assert (await wire.call("agents.activity", agent))["activity"] == [entry]
    recorded = await wire.call("calls.get", {"request_id": ODD + slug})
    assert (recorded["identity"]["id"], recorded["input"]) == (ODD, node)


@pytest.mark.rules("S11")
async def test_deleting_retires_and_only_an_admins_erase_destroys(hub, slug):
    def cli(*arguments):
        return run_hub("workspaces", *arguments, "--url", hub.url, token=hub.settings["token"])

    admin, here = await join(hub, None), {"workspace": slug}
    wire = await join(hub, slug)
    await wire.call("canvas.add_node", {"id": "a", "label": "A secret"}, id=f"old-{slug}")
    assert (await admin.failure("workspaces.erase", here))["code"] == "WORKSPACE_NOT_FOUND"
    for _ in range(2):
        await admin.call("workspaces.delete", here, idempotencyKey="once")
    assert (await wire.farewell())["code"] == "WORKSPACE_NOT_FOUND"
    assert (await refusal(hub, slug, create=False))["code"] == "WORKSPACE_NOT_FOUND"
    assert slug in [each["slug"] for each in json.loads(cli("list", "--retired", "--json").stdout)]

    reborn = await join(hub, slug)
    await reborn.call("canvas.add_node", {"id": "b"}, id=f"new-{slug}")
    assert "--yes" in cli("erase", slug).stderr
    assert cli("erase", slug, "--yes").stdout == f"Erased {slug}.\n"
    left = (await admin.call("workspaces.list_retired"))["workspaces"]
    assert slug not in [each["slug"] for each in left]
    old = await admin.failure("calls.get", {"request_id": f"old-{slug}"})
    assert old["code"] == "CALL_NOT_FOUND"
    assert (await admin.call("calls.get", {"request_id": f"new-{slug}"}))["status"] == "completed"
    assert list((await reborn.state())["nodes"]) == ["b"]

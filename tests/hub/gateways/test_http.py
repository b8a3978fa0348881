import asyncio
import json
from urllib.parse import quote

import pytest
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate
from prometheus_client.parser import text_string_to_metric_families

from tests.support import mounted
from tests.support.hub_process import TOKEN, sign
from tests.support.lab import make_lab
from tests.support.waiting import until_answer
from tests.support.web import bearer, browser, events
from tests.support.wire import join, refusal


@pytest.fixture
def hub(lab_hub):
    return lab_hub


@pytest.fixture
async def at(web, slug):
    """The path of a new workspace."""
    assert (await web.post("/api/workspaces", json={"slug": slug})).status_code == 201
    return f"/api/workspaces/{slug}"


def kinds(reply):
    assert reply.is_success, reply.text
    return [event["type"] for event in reply.json()["events"]]


def fault(reply):
    return reply.status_code, reply.json()["code"]


@pytest.mark.rules("S11")
@pytest.mark.embedded
async def test_a_workspace_is_made_renamed_and_deleted(hub, web, slug):
    at = f"/api/workspaces/{slug}"
    for read in ("state", "events", "export"):
        assert fault(await web.get(f"{at}/{read}")) == (404, "WORKSPACE_NOT_FOUND")
    assert not hub.folder_of(slug).exists()

    creation = {"json": {"slug": slug, "title": "Pumps"}, "headers": {"Idempotency-Key": "once"}}
    first, repeat = [await web.post("/api/workspaces", **creation) for _ in range(2)]
    assert (first.json()["title"], repeat.json()) == ("Pumps", first.json())
    assert fault(await web.post("/api/workspaces", json={"slug": slug})) == (
        409,
        "WORKSPACE_EXISTS",
    )

    wire = await join(hub, slug)
    await wire.do("add_node", {"id": "a"})
    assert (await web.patch(at, json={"title": "Valves"})).json()["title"] == "Valves"
    (logged,) = (await wire.receive())["events"]
    assert (logged["type"], logged["payload"]) == ("WorkspaceRenamed", {"title": "Valves"})
    assert await wire.receive() == {
        "type": "signal",
        "name": "WorkspaceRenamed",
        "payload": {"title": "Valves"},
    }
    assert (await join(hub, slug)).welcome["title"] == "Valves"
    listed = (await web.get("/api/workspaces")).json()["workspaces"]
    assert [each["title"] for each in listed if each["slug"] == slug] == ["Valves"]

    async with events(web, f"{at}/events") as stream:
        assert (await web.delete(at)).status_code == 200
        assert [(name, data.get("code")) async for name, data in stream][1:] == [
            ("error", "WORKSPACE_NOT_FOUND")
        ]
    assert (await wire.farewell())["code"] == "WORKSPACE_NOT_FOUND"
    assert (await refusal(hub, slug, create=False))["code"] == "WORKSPACE_NOT_FOUND"
    (retired,) = (hub.data / "retired").glob(f"{slug}*")
    assert b"NodeAdded" in (retired / "events.jsonl").read_bytes()
    assert (await join(hub, slug)).snapshot["version"] == 0


async def test_a_repeated_delete_spares_the_slugs_next_workspace(web, at, slug):
    key = {"Idempotency-Key": "gone"}
    first, repeat = [await web.delete(at, headers=key) for _ in range(2)]
    await web.post("/api/workspaces", json={"slug": slug})
    late = await web.delete(at, headers=key)
    assert first.json() == repeat.json() == late.json() == {"slug": slug}
    assert (await web.get(f"{at}/state")).is_success


async def test_a_title_outlives_a_crash(start_hub):
    hub = start_hub()
    async with browser(hub) as web:
        await (await join(hub, "w")).do("add_node", {"id": "a"})
        await web.patch("/api/workspaces/w", json={"title": "Kept"})
    hub.kill()
    assert (await join(hub.start(), "w")).snapshot["meta"]["title"] == "Kept"


async def test_nodes_and_edges_change_and_each_reply_holds_the_events(web, at):
    odd = "a/b ü?#%\n."
    node = f"{at}/nodes/{quote(odd, safe='')}"
    for id in ("area", odd):
        assert kinds(await web.post(f"{at}/nodes", json={"id": id})) == ["NodeAdded"]
    assert kinds(
        await web.post(f"{at}/edges", json={"id": "e", "source": odd, "target": "area"})
    ) == ["EdgeAdded"]
    assert kinds(await web.patch(f"{at}/edges/e", json={"label": "in"})) == ["EdgeUpdated"]
    assert kinds(await web.patch(node, json={"x": 5, "y": 6})) == ["NodeMoved"]
    changes = {"parent": "area", "x": 1, "y": 2, "width": 30, "height": 40, "label": "A"}
    assert kinds(await web.patch(node, json=changes)) == [
        "NodeReparented",
        "NodeResized",
        "NodeUpdated",
    ]
    assert (await web.get(node)).json()["node"].items() >= changes.items()
    assert fault(await web.patch(node, json={"x": 9, "y": 9, "lable": "B"})) == (
        400,
        "VALIDATION_ERROR",
    )

    state = (await web.get(f"{at}/state")).json()
    assert (state.keys(), state["version"]) == ({"meta", "nodes", "edges", "version"}, 8)
    assert kinds(await web.delete(f"{at}/edges/e")) == ["EdgeRemoved"]
    assert kinds(await web.delete(f"{at}/nodes/area?recursive=true")) == ["NodeRemoved"] * 2
    assert fault(await web.post(f"{at}/clear?expected_version=3")) == (409, "VERSION_CONFLICT")
    assert kinds(await web.post(f"{at}/clear?expected_version=11")) == ["CanvasCleared"]


async def test_a_write_repeated_under_its_key_lands_once_and_gets_the_same_events(web, at):
    for id in "ab":
        await web.post(f"{at}/nodes", json={"id": id})
    for id in "efg":
        await web.post(f"{at}/edges", json={"id": id, "source": "a", "target": "b"})
    key = {"Idempotency-Key": "k"}
    replies = [
        each.json()
        for each in await asyncio.gather(
            *(web.delete(f"{at}/nodes/a", headers=key) for _ in range(5))
        )
    ]
    assert sorted(each["duplicate"] for each in replies) == [False, *[True] * 4]
    assert [each["events"] for each in replies] == [replies[0]["events"]] * 5
    assert [event["id"] for event in replies[0]["events"]][3:] == ["k"]
    assert fault(await web.delete(f"{at}/nodes/b", headers=key)) == (409, "IDEMPOTENCY_CONFLICT")


@pytest.mark.parametrize(
    ("path", "body", "status", "code", "cause"),
    [
        ("{at}/nodes", b"{", 400, "VALIDATION_ERROR", "not valid json"),
        ("{at}/nodes", b"[]", 400, "VALIDATION_ERROR", "JSON object"),
        ("{at}/nodes", b'{"id": "a", "x": NaN}', 400, "VALIDATION_ERROR", "x"),
        ("{at}/nodes", b'{"id": "\xe9"}', 400, "VALIDATION_ERROR", "UTF-8"),
        ("{at}/nodes", b'{"id": "a", "workspace": "else"}', 400, "VALIDATION_ERROR", "URL"),
        ("{at}/nodes", b"[" * 100_000, 413, "LIMIT_EXCEEDED", "max_depth"),
        ("{at}/nodes", b" " * (9 << 20), 413, "LIMIT_EXCEEDED", "max_frame_bytes"),
        ("{at}/clear?expected_version=new", b"", 400, "VALIDATION_ERROR", "whole number"),
        ("{at}/state", b"", 405, "OPERATION_NOT_FOUND", "no route"),
        ("/api/workspaces", b'{"slug": "../x"}', 400, "INVALID_SLUG", "../x"),
        ("/api/workspaces", b"{}", 400, "VALIDATION_ERROR", "slug"),
        ("/api/lab/missing", b"", 404, "OPERATION_NOT_FOUND", "lab.missing"),
        ("/api/lab/echo?value=1", b"", 400, "VALIDATION_ERROR", "in the body"),
        ("/api/lab/echo?deadline=1", b"", 504, "TIMEOUT", "deadline"),
        ("/api/lab/fail", b'{"how": "declared"}', 410, "OUT_OF_STOCK", "no pumps"),
        ("/api/lab/fail", b'{"how": "bug"}', 500, "EXECUTION_ERROR", "KeyError"),
        ("/api/lab/count", b'{"to": "three"}', 400, "VALIDATION_ERROR", "$.to"),
        ("/nowhere", b"", 404, "OPERATION_NOT_FOUND", "no route"),
    ],
    ids=lambda value: str(value)[:20],
)
async def test_a_bad_request_is_told_its_cause(web, at, path, body, status, code, cause):
    reply = await web.post(path.format(at=at), content=body)
    assert fault(reply) == (status, code)
    assert cause in reply.json()["message"]
    assert (await web.get(f"{at}/state")).json()["version"] == 0


async def test_a_body_of_unstated_length_has_the_same_limit(web, at):
    async def endless():
        for _ in range(9):
            yield b" " * (1 << 20)

    assert fault(await web.post(f"{at}/nodes", content=endless())) == (413, "LIMIT_EXCEEDED")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
async def test_any_operation_is_a_post(web, encoding):
    reply = await web.post("/api/lab/echo?requestId=r", content='{"value": "ü"}'.encode(encoding))
    assert (reply.json()["data"], reply.json()["meta"]["requestId"]) == ("ü", "r")


async def test_a_client_that_hangs_up_aborts_its_call(web, admin, slug):
    async def is_noted(what):
        return await admin.call("lab.note", {"tag": slug}) == what

    posting = asyncio.create_task(web.post("/api/lab/hang", json={"tag": slug}))
    await until_answer(lambda: is_noted("running"))
    posting.cancel()
    await until_answer(lambda: is_noted("cancelled"))


async def test_a_large_state_arrives_whole_and_in_pages(web, at, slug):
    commands = [
        {"name": "add_node", "payload": {"id": f"n{n}", "x": n, "y": 0}} for n in range(2500)
    ]
    written = await web.post("/api/canvas/batch", json={"workspace": slug, "commands": commands})
    assert len(written.json()["data"]["events"]) == 2500
    state = (await web.get(f"{at}/state")).json()
    assert ([*state["nodes"]], state.keys()) == (
        [f"n{n}" for n in range(2500)],
        {"meta", "nodes", "edges", "version"},
    )
    async with events(web, f"{at}/events") as stream:
        assert await anext(stream) == ("snapshot", state)
    nodes, cursor = {}, "0"
    while cursor is not None:
        page = (await web.get(f"{at}/state?max_bytes=50000&cursor={cursor}")).json()
        assert len(json.dumps(page)) < 65_000
        nodes, cursor = nodes | page["nodes"], page["page"]["next_cursor"]
    assert nodes == state["nodes"]


async def test_the_openapi_document_is_valid_and_true(web, admin, at, slug):
    await admin.serve(make_lab(slug))
    document = (await web.get("/openapi.json")).json()
    validate(document)
    listed = (await admin.call("operations.list"))["operations"]
    assert {f"/api/{each['name'].replace('.', '/')}" for each in listed} <= document["paths"].keys()
    assert (
        "OUT_OF_STOCK"
        in document["paths"][f"/api/{slug}/fail"]["post"]["responses"]["410"]["description"]
    )

    def check(value, part):
        schema = part["content"]["application/json"]["schema"]
        Draft202012Validator(schema | {"components": document["components"]}).validate(value)

    adding = document["paths"]["/api/workspaces/{slug}/nodes"]["post"]
    check(node := {"id": "a", "label": "A"}, adding["requestBody"])
    check((await web.post(f"{at}/nodes", json=node)).json(), adding["responses"]["201"])
    for path, input in (
        ("canvas/get_state", {"workspace": slug}),
        ("calls/list", {}),
        (f"{slug}/flip", {"x": 1, "y": 2}),
    ):
        described = document["paths"][f"/api/{path}"]["post"]
        check(input, described["requestBody"])
        check((await web.post(f"/api/{path}", json=input)).json(), described["responses"]["200"])

    public = (await web.get("/openapi.json", headers=bearer("wrong"))).json()
    assert f"/api/{slug}/flip" not in public["paths"]


async def test_metrics_count_what_happened(start_hub):
    hub = start_hub()
    wire = await join(hub, "private-name")
    for id in "aab":
        await wire.do("add_node", {"id": id})
    await wire.call("canvas.get_state")
    await wire.failure("made.up")
    async with browser(hub, sign("prometheus", scopes=["metrics"])) as web:
        text = (await web.get("/metrics")).text
    samples = [each for family in text_string_to_metric_families(text) for each in family.samples]
    values = {(each.name, *each.labels.values()): each.value for each in samples}
    assert (
        values.items()
        >= {
            ("hub_sessions",): 1,
            ("hub_workspaces_loaded",): 1,
            ("hub_events_total",): 2,
            ("hub_commands_total", "accepted"): 2,
            ("hub_commands_total", "rejected"): 1,
            ("hub_calls_total", "canvas.get_state", "completed"): 1,
            ("hub_calls_total", "unknown", "failed"): 1,
            ("hub_calls_live",): 0,
        }.items()
    )
    buckets = [each.value for each in samples if each.name == "hub_commit_seconds_bucket"]
    assert buckets == sorted(buckets)
    assert buckets[-1] == values["hub_commit_seconds_count",] == 3
    assert values["hub_commit_seconds_sum",] > 0
    assert "private-name" not in text


async def test_the_routes_work_where_another_app_mounts_the_hub(start_hub):
    async with browser(start_hub(program=mounted.PROGRAM), prefix="/canvas") as web:
        await until_answer(lambda: web.get("/healthz"))
        assert (await web.post("/api/workspaces", json={"slug": "w"})).status_code == 201
        assert (await web.get("/openapi.json")).json()["servers"] == [{"url": "/canvas"}]
        assert (
            "Path=/canvas"
            in (await web.post("/api/session", json={"token": TOKEN})).headers["set-cookie"]
        )

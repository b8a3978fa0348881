"""Who may use each operation and route. A new one fails here until it has a line in a table."""

import hashlib

import pytest

from hub.app import Hub
from hub.gateways.http.pages import STATIC
from hub.settings import Settings
from hub_protocol import Namespace
from tests.support.agents import agent
from tests.support.hub_process import TOKEN, HubProcess, sign
from tests.support.models import fmu
from tests.support.pdfs import report
from tests.support.web import bearer, browser
from tests.support.wire import dial, join, request

# Who gets past the rule, of: nobody (no token), a reader of `w`, and a writer of another workspace.
PUBLIC = {"nobody", "reader", "stranger"}
ANY_TOKEN = {"reader", "stranger"}
READERS = {"reader"}
WRITERS = RUNNERS = SCOPED = set()

TOKENS = {
    "nobody": None,
    "reader": sign("reader", "read", workspace="w"),
    "stranger": sign("stranger", "read", "write", "execute", workspace="other"),
}

W = {"workspace": "w"}
NODE = W | {"id": "a"}
CALL = {"request_id": "made-w"}
PDF = report()
BLOB = W | {"hash": hashlib.sha256(PDF).hexdigest()}
DOCUMENT = W | {"slug": "report"}
FLOW = W | {"workflow": "flow"}
RUN = W | {"run": "the one that the fixture makes"}
BOOK = W | {"notebook": "book"}
CELL = W | {"cell": "cell"}
KERNEL = BOOK | {"kernel": "0" * 32}
AGENT = NODE | {"agent": {"id": "g"}}

OPERATIONS = {
    "agents.activity": (READERS, W),
    "agents.assign": (WRITERS, AGENT),
    "agents.collapse": (WRITERS, NODE),
    "agents.expand": (WRITERS, NODE | {"members": [{}]}),
    "agents.fail": (WRITERS, NODE | {"reason": "x"}),
    "agents.get": (READERS, W | {"id": "lead"}),
    "agents.heartbeat": (WRITERS, NODE),
    "agents.leave": (WRITERS, NODE),
    "agents.list": (READERS, W),
    "agents.log_activity": (WRITERS, NODE | {"summary": "x"}),
    "agents.move": (WRITERS, NODE | {"parent": None}),
    "agents.provision": (WRITERS, W | {"id": "b"}),
    "agents.register": (WRITERS, NODE),
    "agents.remove": (WRITERS, NODE),
    "agents.replace": (WRITERS, AGENT),
    "agents.set_task": (WRITERS, NODE | {"current_task": "x"}),
    "agents.transfer": (WRITERS, NODE | {"to": "lead"}),
    "agents.unassign": (WRITERS, NODE),
    "agents.update_card": (WRITERS, NODE | {"card": {"name": "x"}}),
    "blobs.collect": (SCOPED, {}),
    "blobs.copy": (WRITERS, BLOB),
    "blobs.get": (READERS, BLOB),
    "blobs.list": (READERS, W),
    "blobs.put": (WRITERS, W | {"text": "x"}),
    "calls.abort": (WRITERS, CALL),
    "calls.add_dependency": (SCOPED, CALL | {"depends_on": "made-w"}),
    "calls.children": (READERS, CALL),
    "calls.descendants": (READERS, CALL),
    "calls.export": (READERS, CALL),
    "calls.get": (READERS, CALL),
    "calls.import": (SCOPED, {"graph": {"nodes": []}}),
    "calls.lineage": (READERS, CALL),
    "calls.list": (ANY_TOKEN, {}),
    "calls.watch": (ANY_TOKEN, {}),
    "canvas.add_edge": (WRITERS, W | {"id": "f", "source": "a", "target": "a"}),
    "canvas.add_node": (WRITERS, W | {"id": "b"}),
    "canvas.batch": (WRITERS, W | {"commands": []}),
    "canvas.checkpoint": (WRITERS, W | {"name": "v1"}),
    "canvas.clear_canvas": (WRITERS, W),
    "canvas.edit_data": (WRITERS, NODE | {"edits": []}),
    "canvas.edit_edge_data": (WRITERS, W | {"id": "e", "edits": []}),
    "canvas.edit_text": (WRITERS, NODE | {"field": "text", "update": "AAA="}),
    "canvas.export": (READERS, W),
    "canvas.find_nodes": (READERS, W),
    "canvas.get_node": (READERS, NODE),
    "canvas.get_state": (READERS, W),
    "canvas.get_text": (READERS, NODE),
    "canvas.get_view": (READERS, W),
    "canvas.import": (WRITERS, W | {"document": {"nodes": []}}),
    "canvas.move_node": (WRITERS, NODE | {"x": 1, "y": 1}),
    "canvas.open_text": (READERS, NODE),
    "canvas.redo": (WRITERS, W),
    "canvas.remove_edge": (WRITERS, W | {"id": "e"}),
    "canvas.remove_node": (WRITERS, NODE),
    "canvas.reparent_node": (WRITERS, NODE | {"parent": None}),
    "canvas.replace_text": (WRITERS, NODE | {"text": "x"}),
    "canvas.resize_node": (WRITERS, NODE | {"width": 1, "height": 1}),
    "canvas.set_view": (READERS, W | {"folded": []}),
    "canvas.splice_text": (WRITERS, NODE | {"text": "x"}),
    "canvas.undo": (WRITERS, W),
    "canvas.update_edge": (WRITERS, W | {"id": "e", "label": "x"}),
    "canvas.update_node": (WRITERS, NODE | {"label": "x"}),
    "canvas.watch": (READERS, W),
    "canvas.watch_signals": (READERS, W),
    "documents.abort": (WRITERS, DOCUMENT),
    "documents.accept_changes": (WRITERS, DOCUMENT),
    "documents.changes": (READERS, DOCUMENT),
    "documents.dismiss_changes": (WRITERS, DOCUMENT | {"ids": []}),
    "documents.similar": (READERS, DOCUMENT),
    "documents.audit": (READERS, W),
    "documents.export_csv": (READERS, W | {"node": "a"}),
    "documents.get": (READERS, DOCUMENT),
    "documents.ingest": (WRITERS, W | {"blob": BLOB["hash"], "name": "x"}),
    "documents.list": (READERS, W),
    "documents.markdown": (READERS, DOCUMENT),
    "documents.page": (READERS, DOCUMENT | {"page": 1}),
    "documents.place": (WRITERS, DOCUMENT | {"page": 1, "bbox": [0, 0, 500, 500]}),
    "documents.regions": (READERS, DOCUMENT),
    "documents.preview_table": (READERS, DOCUMENT | {"page": 1, "bbox": [0, 0, 500, 500]}),
    "documents.correct_table": (WRITERS, DOCUMENT | {"page": 1, "bbox": [0, 0, 500, 500]}),
    "documents.remove_correction": (WRITERS, DOCUMENT | {"region_id": "p1-00000000"}),
    "documents.reread": (WRITERS, DOCUMENT),
    "documents.render": (READERS, DOCUMENT | {"page": 1, "scale": 0.1}),
    "documents.search": (READERS, W | {"query": "pump"}),
    "documents.update_row": (WRITERS, W | {"node": "a", "row": 0, "key": "x"}),
    "documents.check_values": (READERS, W | {"values": []}),
    "documents.verify": (READERS, W | {"source_ref": {"slug": "report", "page": 1}}),
    "history.checkpoints": (READERS, W),
    "history.diff": (READERS, W),
    "history.events": (READERS, W),
    "history.get_node": (READERS, NODE),
    "history.redact": (SCOPED, W | {"node": "nobody-has-this"}),
    "history.trim": (SCOPED, W | {"before": 10**9}),
    "history.restore": (WRITERS, W | {"version": 0}),
    "history.revert": (WRITERS, W | {"actor": "admin", "version": 0}),
    "history.structure_events": (READERS, W),
    "notebooks.add_cell": (WRITERS, BOOK),
    "notebooks.attach": (RUNNERS, BOOK),
    "notebooks.call_script": (RUNNERS, W | {"node": "a"}),
    "notebooks.complete": (RUNNERS, CELL),
    "notebooks.create": (WRITERS, W),
    "notebooks.execute": (RUNNERS, CELL),
    "notebooks.execute_all": (RUNNERS, BOOK),
    "notebooks.export": (READERS, BOOK),
    "notebooks.get": (READERS, BOOK),
    "notebooks.history": (RUNNERS, BOOK),
    "notebooks.import": (WRITERS, W | {"blob": BLOB["hash"], "name": "x"}),
    "notebooks.interrupt": (RUNNERS, BOOK),
    "notebooks.kernelspecs": (ANY_TOKEN, {}),
    "notebooks.launch": (RUNNERS, BOOK),
    "notebooks.list": (READERS, W),
    "notebooks.list_ever": (READERS, W),
    "notebooks.list_files": (READERS, W),
    "notebooks.list_states": (READERS, BOOK),
    "notebooks.move_cell": (WRITERS, CELL),
    "notebooks.open": (WRITERS, W | {"path": "x"}),
    "notebooks.renew_kernel": (SCOPED, KERNEL),
    "notebooks.report_execution": (SCOPED, KERNEL),
    "notebooks.report_idle": (SCOPED, KERNEL),
    "notebooks.report_kernel": (SCOPED, KERNEL),
    "notebooks.restart": (RUNNERS, BOOK),
    "notebooks.save": (WRITERS, BOOK),
    "notebooks.send_comm": (RUNNERS, BOOK),
    "notebooks.shutdown": (RUNNERS, BOOK),
    "operations.compare": (ANY_TOKEN, {"source": "calls.get", "target": "calls.get"}),
    "operations.describe": (ANY_TOKEN, {"operations": []}),
    "operations.graph": (ANY_TOKEN, {"namespaces": []}),
    "operations.list": (ANY_TOKEN, {}),
    "operations.validate_template": (ANY_TOKEN, {"steps": ["calls.get"]}),
    "spokes.list": (SCOPED, {}),
    "documents.trace": (READERS, W | {"result": "a"}),
    "simulation.check": (READERS, W | {"model": "model"}),
    "simulation.choose": (WRITERS, W | {"model": "a", "name": "x"}),
    "simulation.export": (READERS, W | {"node": "result"}),
    "simulation.get": (READERS, W | {"model": "model"}),
    "simulation.list": (READERS, W),
    "simulation.run": (RUNNERS, W | {"model": "a"}),
    "simulation.sweep": (RUNNERS, W | {"model": "a", "name": "x"}),
    "simulation.upload": (WRITERS, W | {"blob": BLOB["hash"]}),
    "spokes.register": (SCOPED, {"operations": [{"name": "mine.a", "type": "query"}]}),
    "spokes.unregister": (ANY_TOKEN, {"operations": []}),
    "tables.import": (WRITERS, W | {"blob": BLOB["hash"], "name": "x"}),
    "tokens.create": (SCOPED, {"id": "eve"}),
    "tokens.list": (SCOPED, {}),
    "tokens.revoke": (SCOPED, {"token": TOKENS["reader"]}),
    "workflows.cancel": (WRITERS, RUN),
    "workflows.components": (ANY_TOKEN, {}),
    "workflows.export": (READERS, FLOW),
    "workflows.forget_conversation": (WRITERS, FLOW),
    "workflows.get_conversation": (READERS, FLOW),
    "workflows.get_run": (READERS, RUN),
    "workflows.import": (WRITERS, W | {"dsl": {}}),
    "workflows.list": (READERS, W),
    "workflows.list_runs": (READERS, W),
    "workflows.run": (WRITERS, FLOW),
    "workflows.run_and_wait": (WRITERS, FLOW),
    "workflows.validate": (READERS, FLOW),
    "workspaces.create": (WRITERS, W),
    "workspaces.delete": (WRITERS, W),
    "workspaces.erase": (SCOPED, W),
    "workspaces.list": (ANY_TOKEN, {}),
    "workspaces.list_retired": (SCOPED, {}),
    "workspaces.suggest_slug": (WRITERS, {"stem": "w"}),
    "workspaces.update": (WRITERS, W | {"title": "x"}),
}

ONE = "/api/workspaces/{slug}"
ROUTES = {
    "GET /": (PUBLIC, None),
    "GET /w/{slug}": (PUBLIC, None),
    "GET /assets/{name}": (PUBLIC, None),
    "GET /worker.js": (PUBLIC, None),
    "GET /output.html": (PUBLIC, None),
    "GET /sdk/canvas-hub.js": (PUBLIC, None),
    "GET /extensions.json": (PUBLIC, None),
    "GET /extensions/{name}/{file}": (PUBLIC, None),
    "GET /healthz": (PUBLIC, None),
    "GET /readyz": (PUBLIC, None),
    "GET /openapi.json": (PUBLIC, None),
    "GET /metrics": (SCOPED, None),
    "GET /api/session": (ANY_TOKEN, None),
    "POST /api/session": (ANY_TOKEN, None),
    "DELETE /api/session": (PUBLIC, None),
    "GET /mcp": (ANY_TOKEN, None),
    "POST /mcp": (ANY_TOKEN, {}),
    "DELETE /mcp": (ANY_TOKEN, None),
    "GET /api/workspaces": (ANY_TOKEN, None),
    "POST /api/workspaces": (WRITERS, {"slug": "w"}),
    f"PATCH {ONE}": (WRITERS, {"title": "x"}),
    f"DELETE {ONE}": (WRITERS, None),
    f"GET {ONE}/state": (READERS, None),
    f"GET {ONE}/events": (READERS, None),
    f"GET {ONE}/history": (READERS, None),
    f"GET {ONE}/export": (READERS, None),
    f"POST {ONE}/import": (WRITERS, {"nodes": []}),
    f"POST {ONE}/blobs": (WRITERS, {}),
    "GET /blob/{hash}": (READERS, None),
    f"GET {ONE}/documents/{{document}}/pages/{{page}}.png": (READERS, None),
    f"POST {ONE}/clear": (WRITERS, None),
    f"POST {ONE}/nodes": (WRITERS, {"id": "b"}),
    f"GET {ONE}/nodes/{{id}}": (READERS, None),
    f"PATCH {ONE}/nodes/{{id}}": (WRITERS, {"label": "x", "x": 1, "y": 1}),
    f"DELETE {ONE}/nodes/{{id}}": (WRITERS, None),
    f"POST {ONE}/edges": (WRITERS, {"id": "f", "source": "a", "target": "a"}),
    f"PATCH {ONE}/edges/{{id}}": (WRITERS, {"label": "x"}),
    f"DELETE {ONE}/edges/{{id}}": (WRITERS, None),
    f"POST {ONE}/nodes/{{id}}/edits": (WRITERS, {"edits": []}),
    f"POST {ONE}/edges/{{id}}/edits": (WRITERS, {"edits": []}),
    "POST /api/{namespace}/{operation}": (READERS, W),
    "SOCKET /ws": (ANY_TOKEN, None),
    "SOCKET /ws/{slug}": (READERS, None),
}

# A call that a token may not see is as good as missing.
REFUSALS = ("UNAUTHENTICATED", "ACCESS_DENIED", "CALL_NOT_FOUND")


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    process = HubProcess(tmp_path_factory.mktemp("rules")).start()
    try:
        with browser(process, blocking=True) as web:
            web.post("/api/workspaces?requestId=made-w", json={"slug": "w"})
            web.post("/api/workspaces/w/nodes", json={"id": "a", "node_type": "table"})
            web.post("/api/workspaces/w/blobs", content=PDF)
            web.post("/api/documents/ingest", json=W | {"blob": BLOB["hash"], "name": "report"})
            web.post("/api/workspaces/w/edges", json={"id": "e", "source": "a", "target": "a"})
            web.post("/api/agents/provision", json=W | {"id": "lead", "timeout": 3600})
            web.post("/api/workspaces/w/nodes", json={"id": "flow", "node_type": "workflow:flow"})
            begin = {"node_type": "workflow:step", "parent": "flow", "data": {"component": "Begin"}}
            web.post("/api/workspaces/w/nodes", json={"id": "begin", **begin})
            RUN["run"] = web.post("/api/workflows/run_and_wait", json=FLOW).json()["data"]["run"]
            web.post(
                "/api/workspaces/w/nodes", json={"id": "book", "node_type": "jupyter:notebook"}
            )
            blob = web.post("/api/workspaces/w/blobs", content=fmu()).json()["hash"]
            model = {"id": "model", "node_type": "fmu:model", "data": {"blob": blob}}
            web.post("/api/workspaces/w/nodes", json=model)
            blob = web.post("/api/workspaces/w/blobs", content=b"time\r\n0\r\n").json()["hash"]
            result = {"id": "result", "node_type": "fmu:result", "data": {"blob": blob}}
            web.post("/api/workspaces/w/nodes", json=result)
            before = web.get("/api/workspaces/w/state").json()
            yield process
            assert web.get("/api/workspaces/w/state").json() == before
            assert before["version"] == 15
        assert "Traceback" not in process.log
    finally:
        process.kill()


async def code_over_http(hub, token, method, path, body):
    async with (
        browser(hub, None) as web,
        web.stream(method, path, json=body, headers=bearer(token)) as reply,
    ):
        if reply.is_success:
            return None
        await reply.aread()
        return reply.json().get("code")


async def code_on_a_socket(hub, token, slug, operation=None, input=None):
    wire = await dial(hub, slug)
    await wire.send({"type": "hello", "token": token})
    frame = await wire.receive()
    if frame["type"] == "welcome" and operation is not None:
        await wire.send(request(operation, input))
        frame = await wire.receive()
    return frame.get("code")


async def test_every_operation_has_a_line(hub):
    listed = await (await join(hub, None)).call("operations.list")
    assert [each["name"] for each in listed["operations"]] == sorted(OPERATIONS)


async def test_every_route_has_a_line(tmp_path):
    async with Hub(Settings(data=tmp_path, token=TOKEN)) as hub:
        served = {
            f"{method} {route.path_format}"
            for route in hub._app.routes
            for method in getattr(route, "methods", {"SOCKET"}) - {"HEAD"}
        }
    assert served == ROUTES.keys()


async def test_an_operation_without_a_rule_stops_the_hub_from_starting(tmp_path):
    careless = Namespace("careless")
    careless.query(name="anything")(lambda: 1)
    with pytest.raises(TypeError, match="anything has no access rule"):
        await Hub(Settings(data=tmp_path, token=TOKEN), extensions=[careless]).__aenter__()


@pytest.mark.parametrize("name", OPERATIONS)
async def test_an_operation_lets_in_whom_its_line_says_through_every_gateway(hub, name):
    admitted, input = OPERATIONS[name]
    for who, token in TOKENS.items():
        path = f"/api/{name.replace('.', '/')}"
        codes = [
            await code_on_a_socket(hub, token, None, name, input),
            await code_over_http(hub, token, "POST", path, input),
        ]
        if token is not None:
            async with agent(hub, token=token, validate_tool_results=False) as client:
                result = await client.call_tool(
                    "operations_call", {"operation": name, "input": input}
                )
            codes.append(result.structured_content["code"] if result.is_error else None)
        if who in admitted:
            assert codes[0] is None, who
            assert not {*codes} & {*REFUSALS}, who
        else:
            assert len({*codes}) == 1, who
            assert codes[0] in (REFUSALS[1:] if token else REFUSALS[:1]), who


# No built-in extension has files to serve. The example's tests fetch its module without a token.
@pytest.mark.parametrize("route", [each for each in ROUTES if "{file}" not in each])
async def test_a_route_lets_in_whom_its_line_says(hub, route):
    admitted, body = ROUTES[route]
    method, template = route.split()
    id = "e" if "/edges" in template else "a"
    path = template.format(
        slug="w",
        id=id,
        name=next((STATIC / "assets").iterdir()).name,
        hash=BLOB["hash"],
        document="report",
        page=1,
        namespace="canvas",
        operation="get_state",
    )
    for who, token in TOKENS.items():
        if method == "SOCKET":
            code = await code_on_a_socket(hub, token, "w" if "slug" in template else None)
        else:
            code = await code_over_http(hub, token, method, path, body)
        denial = "BLOB_NOT_FOUND" if "{hash}" in template else "ACCESS_DENIED"
        refusal = denial if token else "UNAUTHENTICATED"
        assert code == (None if who in admitted else refusal), who


async def test_lists_hold_only_what_the_token_may_read(hub):
    for who, slugs in (("reader", ["w"]), ("stranger", [])):
        wire = await join(hub, None, token=TOKENS[who])
        assert [
            each["slug"] for each in (await wire.call("workspaces.list"))["workspaces"]
        ] == slugs
        assert bool((await wire.call("calls.list", W))["calls"]) == bool(slugs)

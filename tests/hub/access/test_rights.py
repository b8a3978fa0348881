"""Who may use each operation and route. A new one fails here until it has a line in a table."""

import hashlib

import pytest
import pytest_asyncio

from hub.app import Hub
from hub.gateways.http.pages import STATIC
from hub.settings import Settings
from hub_protocol import Namespace
from hub_protocol.commands import COMMANDS
from tests.support.agents import agent
from tests.support.hub_process import TOKEN, HubProcess, sign
from tests.support.models import fmu
from tests.support.pdfs import report
from tests.support.team import ask, member
from tests.support.web import bearer, browser
from tests.support.wire import dial, join, request
from tests.support.y_provider import provider

# From the least that may to the most. A guest has a link for editors.
ROLES = ["viewer", "commenter", "proposer", "editor", "guest", "runner", "writer", "owner"]

# Who gets past the rule. `nobody` has no token, and `stranger` is a writer of another workspace.
# `reader` and `writer` have the released rights. A `runner` is an editor who may execute.
PUBLIC = {"nobody", "reader", "stranger", *ROLES}
ANY_TOKEN = PUBLIC - {"nobody"}
READERS = {"reader", *ROLES}
COMMENTERS, WRITERS = {*ROLES[1:]}, {*ROLES[3:]}
RUNNERS, MANAGERS, OWNERS = {"runner"}, {"writer", "owner"}, {"owner"}
MEMBERS = {*ROLES} - {"guest", "writer"}
SCOPED = set()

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
EXECUTION = {"id": "x", "cell": "cell", "outputs": []}
EXECUTION |= dict.fromkeys(("status", "execution_count", "elapsed"))
YJS = W | {"node": "a", "field": "body"}
AGENT = NODE | {"agent": {"id": "g"}}

OPERATIONS = {
    "accounts.change_password": (SCOPED, {"password": "x", "new_password": "long enough"}),
    "accounts.directory": (MEMBERS, {}),
    "accounts.disable": (SCOPED, {"person": "x"}),
    "accounts.enable": (SCOPED, {"person": "x"}),
    "accounts.invite": (SCOPED, {}),
    "accounts.list": (SCOPED, {}),
    "accounts.me": (MEMBERS, {}),
    "accounts.reset_password": (SCOPED, {"person": "x"}),
    "accounts.update": (SCOPED, {"person": "x", "is_admin": True}),
    "accounts.update_profile": (MEMBERS, {}),
    "accounts.withdraw": (SCOPED, {"invitation": "x"}),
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
    "audit.list": (SCOPED, {}),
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
    "comments.create": (COMMENTERS, W | {"body": "x"}),
    "comments.delete": (COMMENTERS, W | {"comment": "x"}),
    "comments.edit": (COMMENTERS, W | {"comment": "x", "body": "x"}),
    "comments.list": (READERS, W),
    "comments.reopen": (COMMENTERS, W | {"thread": "x"}),
    "comments.resolve": (COMMENTERS, W | {"thread": "x"}),
    "consumers.ack": (ANY_TOKEN, {"name": "x", "cursor": "x"}),
    "consumers.delete": (ANY_TOKEN, {"name": "x"}),
    "consumers.list": (ANY_TOKEN, {}),
    "consumers.read": (ANY_TOKEN, {"name": "x"}),
    "documents.abort": (WRITERS, DOCUMENT),
    "documents.accept_changes": (WRITERS, DOCUMENT),
    "documents.audit": (READERS, W),
    "documents.changes": (READERS, DOCUMENT),
    "documents.check_values": (READERS, W | {"values": []}),
    "documents.correct_table": (WRITERS, DOCUMENT | {"page": 1, "bbox": [0, 0, 500, 500]}),
    "documents.dismiss_changes": (WRITERS, DOCUMENT | {"ids": []}),
    "documents.export_csv": (READERS, W | {"node": "a"}),
    "documents.get": (READERS, DOCUMENT),
    "documents.ingest": (WRITERS, W | {"blob": BLOB["hash"], "name": "x"}),
    "documents.list": (READERS, W),
    "documents.markdown": (READERS, DOCUMENT),
    "documents.page": (READERS, DOCUMENT | {"page": 1}),
    "documents.place": (WRITERS, DOCUMENT | {"page": 1, "bbox": [0, 0, 500, 500]}),
    "documents.preview_table": (READERS, DOCUMENT | {"page": 1, "bbox": [0, 0, 500, 500]}),
    "documents.regions": (READERS, DOCUMENT),
    "documents.remove_correction": (WRITERS, DOCUMENT | {"region_id": "p1-00000000"}),
    "documents.render": (READERS, DOCUMENT | {"page": 1, "scale": 0.1}),
    "documents.reread": (WRITERS, DOCUMENT),
    "documents.search": (READERS, W | {"query": "pump"}),
    "documents.similar": (READERS, DOCUMENT),
    "documents.trace": (READERS, W | {"result": "a"}),
    "documents.update_row": (WRITERS, W | {"node": "a", "row": 0, "key": "x"}),
    "documents.verify": (READERS, W | {"source_ref": {"slug": "report", "page": 1}}),
    "history.checkpoints": (READERS, W),
    "history.diff": (READERS, W),
    "history.events": (READERS, W),
    "history.get_node": (READERS, NODE),
    "history.redact": (SCOPED, W | {"node": "nobody-has-this"}),
    "history.restore": (WRITERS, W | {"version": 0}),
    "history.revert": (WRITERS, W | {"actor": "admin", "version": 0}),
    "history.structure_events": (READERS, W),
    "history.trim": (SCOPED, W | {"before": 10**9}),
    "inbox.list": (ANY_TOKEN, {}),
    "inbox.mark_read": (ANY_TOKEN, {}),
    "inbox.watch": (ANY_TOKEN, {}),
    "links.create": (OWNERS, W),
    "links.join": (ANY_TOKEN, {}),
    "links.list": (OWNERS, W),
    "links.revoke": (OWNERS, W | {"token_id": "x"}),
    "members.list": (READERS, W),
    "members.remove": (OWNERS, W | {"user": "x"}),
    "members.set": (OWNERS, W | {"user": "x", "role": "owner"}),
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
    "notebooks.renew_kernel": (RUNNERS, KERNEL),
    "notebooks.report_execution": (SCOPED, KERNEL | EXECUTION),
    "notebooks.report_idle": (SCOPED, KERNEL | {"message": "x"}),
    "notebooks.report_kernel": (SCOPED, KERNEL | {"status": "idle", "name": "x"}),
    "notebooks.restart": (RUNNERS, BOOK),
    "notebooks.save": (WRITERS, BOOK),
    "notebooks.send_comm": (RUNNERS, BOOK),
    "notebooks.shutdown": (RUNNERS, BOOK),
    "operations.compare": (ANY_TOKEN, {"source": "calls.get", "target": "calls.get"}),
    "operations.describe": (ANY_TOKEN, {"operations": []}),
    "operations.graph": (ANY_TOKEN, {"namespaces": []}),
    "operations.list": (ANY_TOKEN, {}),
    "operations.validate_template": (ANY_TOKEN, {"steps": ["calls.get"]}),
    "simulation.check": (READERS, W | {"model": "model"}),
    "simulation.choose": (WRITERS, W | {"model": "a", "name": "x"}),
    "simulation.export": (READERS, W | {"node": "result"}),
    "simulation.get": (READERS, W | {"model": "model"}),
    "simulation.list": (READERS, W),
    "simulation.run": (RUNNERS, W | {"model": "a"}),
    "simulation.sweep": (RUNNERS, W | {"model": "a", "name": "x"}),
    "simulation.upload": (WRITERS, W | {"blob": BLOB["hash"]}),
    "spokes.list": (SCOPED, {}),
    "spokes.register": (SCOPED, {"operations": [{"name": "mine.a", "type": "query"}]}),
    "spokes.unregister": (ANY_TOKEN, {"operations": []}),
    "tables.import": (WRITERS, W | {"blob": BLOB["hash"], "name": "x"}),
    "tokens.create": (SCOPED, {"id": "eve"}),
    "tokens.create_personal": (MEMBERS, {"name": "x"}),
    "tokens.list": (SCOPED, {}),
    "tokens.list_personal": (MEMBERS, {}),
    "tokens.revoke": (SCOPED, {"token": TOKENS["reader"]}),
    "tokens.revoke_personal": (MEMBERS, {"token_id": "x"}),
    "visits.changes": (READERS, W),
    "visits.list": (ANY_TOKEN, {}),
    "visits.record": (READERS, W),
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
    "webhooks.create": (SCOPED, {"url": "http://127.0.0.1:1"}),
    "webhooks.delete": (SCOPED, {"webhook": "x"}),
    "webhooks.list": (SCOPED, {}),
    "webhooks.pause": (SCOPED, {"webhook": "x"}),
    "webhooks.replay": (SCOPED, {"webhook": "x"}),
    "webhooks.resume": (SCOPED, {"webhook": "x"}),
    "workspaces.create": (MEMBERS | WRITERS, W),
    "workspaces.delete": (MANAGERS, W),
    "workspaces.erase": (SCOPED, W),
    "workspaces.list": (ANY_TOKEN, {}),
    "workspaces.list_deleted": (MEMBERS, {}),
    "workspaces.list_retired": (SCOPED, {}),
    "workspaces.restore": (MEMBERS, W),
    "workspaces.search": (ANY_TOKEN, {"text": "x"}),
    "workspaces.suggest_slug": (MEMBERS, {"stem": "w"}),
    "workspaces.update": (MANAGERS, W | {"title": "x"}),
    "yjs.get": (READERS, YJS),
    "yjs.get_text": (READERS, YJS),
    "yjs.list": (READERS, W),
    "yjs.update": (WRITERS, YJS | {"update": "AAA="}),
}

ONE = "/api/workspaces/{slug}"
ROUTES = {
    "GET /": (PUBLIC, None),
    "GET /w/{slug}": (PUBLIC, None),
    "GET /assets/{name}": (PUBLIC, None),
    "GET /worker.js": (PUBLIC, None),
    "GET /output.html": (PUBLIC, None),
    "GET /sdk/canvas-hub.js": (PUBLIC, None),
    "GET /sdk/client.tgz": (PUBLIC, None),
    "GET /sdk/react.tgz": (PUBLIC, None),
    "GET /extensions.json": (PUBLIC, None),
    "GET /extensions/{name}/{file}": (PUBLIC, None),
    "GET /healthz": (PUBLIC, None),
    "GET /readyz": (PUBLIC, None),
    "GET /openapi.json": (PUBLIC, None),
    "GET /metrics": (SCOPED, None),
    "GET /api/session": (ANY_TOKEN, None),
    "POST /api/session": (ANY_TOKEN, None),
    "DELETE /api/session": (PUBLIC, None),
    "GET /accounts/options": (PUBLIC, None),
    "POST /accounts/sign-in": (PUBLIC, {}),
    "POST /accounts/sign-out": (PUBLIC, {}),
    "POST /accounts/invitation": (PUBLIC, {}),
    "POST /accounts/accept": (PUBLIC, {}),
    "GET /accounts/oidc/start": (PUBLIC, None),
    "GET /accounts/oidc/callback": (PUBLIC, None),
    "GET /mcp": (ANY_TOKEN, None),
    "POST /mcp": (ANY_TOKEN, {}),
    "DELETE /mcp": (ANY_TOKEN, None),
    "GET /api/workspaces": (ANY_TOKEN, None),
    "POST /api/workspaces": (MEMBERS | WRITERS, {"slug": "w"}),
    f"PATCH {ONE}": (MANAGERS, {"title": "x"}),
    f"DELETE {ONE}": (MANAGERS, None),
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
    "SOCKET /yjs/{room}": (READERS, None),
}

# A call that a token may not see is as good as missing.
REFUSALS = ("UNAUTHENTICATED", "ACCESS_DENIED", "CALL_NOT_FOUND")
# These cannot succeed with the input that they have here.
FAILING = {
    "consumers.ack": "VALIDATION_ERROR",
    "links.join": "VALIDATION_ERROR",
    "GET /accounts/oidc/start": "OPERATION_NOT_FOUND",
}
FAILING |= {
    f"POST /accounts/{it}": "VALIDATION_ERROR" for it in ("sign-in", "invitation", "accept")
}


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
        if not reply.is_error:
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


async def code_of_route(hub, token, route, slug):
    method, template = route.split()
    if "{room}" in template:
        async with provider(hub, slug, token or "", "a") as opened:
            return opened.closes[0][1] if opened.closes else None
    if method == "SOCKET":
        return await code_on_a_socket(hub, token, slug if "slug" in template else None)
    path = template.format(
        slug=slug,
        id="e" if "/edges" in template else "a",
        name=next((STATIC / "assets").iterdir()).name,
        hash=BLOB["hash"],
        document="report",
        page=1,
        namespace="canvas",
        operation="get_state",
    )
    return await code_over_http(hub, token, method, path, moved(ROUTES[route][1], slug))


def moved(input, slug):
    return input and {name: slug if value == "w" else value for name, value in input.items()} | (
        {"request_id": f"made-{slug}"} if "request_id" in input else {}
    )


async def new_team(hub, slug):
    """A token for each role in a new workspace, which the last two may delete."""
    ids = {role: f"{role}-{slug}" for role in MEMBERS}
    async with browser(hub) as web:

        async def call(operation, **input):
            return (await web.post(f"/api/{operation}", json={"workspace": slug} | input)).json()

        await web.post(f"/api/workspaces?requestId=made-{slug}", json={"slug": slug})
        await call("blobs/copy", hash=BLOB["hash"])
        for role, id in ids.items():
            held = {"role": "editor", "execute": True} if role == "runner" else {"role": role}
            await call("members/set", user=id, **held)
        link = (await call("links/create", role="editor"))["data"]["token"]
        guest = (await web.post("/api/links/join", headers=bearer(link))).json()["data"]["token"]
    tokens = {role: member(id) for role, id in ids.items()}
    tokens |= {"guest": guest, "writer": sign("writer", "read", "write", workspace=slug)}
    return {role: tokens[role] for role in ROLES}


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def standing_team(hub):
    return await new_team(hub, "standing")


@pytest.fixture
async def team(hub, slug):
    yield await new_team(hub, slug)
    await ask(hub, TOKEN, "workspaces.delete", workspace=slug)


async def roles_let_in(hub, slug, team, attempt):
    admitted = set()
    for role, token in team.items():
        if await attempt(token) not in (*REFUSALS, "TOKEN_REVOKED"):
            admitted.add(role)
            if role == "writer":
                await ask(hub, TOKEN, "workspaces.restore", workspace=slug)
    return admitted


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
            assert codes[0] == FAILING.get(name), who
            assert not {*codes} & {*REFUSALS}, who
        else:
            assert len({*codes}) == 1, who
            assert codes[0] in (REFUSALS[1:] if token else REFUSALS[:1]), who


# No built-in extension has files to serve. The example's tests fetch its module without a token.
@pytest.mark.parametrize("route", [each for each in ROUTES if "{file}" not in each])
async def test_a_route_lets_in_whom_its_line_says(hub, route):
    admitted, _ = ROUTES[route]
    for who, token in TOKENS.items():
        code = await code_of_route(hub, token, route, "w")
        denial = "BLOB_NOT_FOUND" if "{hash}" in route else "ACCESS_DENIED"
        refusal = denial if token else "UNAUTHENTICATED"
        assert code == (FAILING.get(route) if who in admitted else refusal), who


@pytest.mark.parametrize("name", OPERATIONS)
async def test_an_operation_lets_in_the_roles_that_its_line_says(hub, slug, standing_team, name):
    admitted, input = OPERATIONS[name]
    is_final = name == "workspaces.delete"
    slug, team = (slug, await new_team(hub, slug)) if is_final else ("standing", standing_team)

    def attempt(token):
        return code_on_a_socket(hub, token, None, name, moved(input, slug))

    assert await roles_let_in(hub, slug, team, attempt) == admitted & {*ROLES}


@pytest.mark.parametrize("route", [each for each in ROUTES if "{file}" not in each])
async def test_a_route_lets_in_the_roles_that_its_line_says(hub, slug, team, route):
    async def attempt(token):
        code = await code_of_route(hub, token, route, slug)
        return "ACCESS_DENIED" if code == "BLOB_NOT_FOUND" else code

    assert await roles_let_in(hub, slug, team, attempt) == ROUTES[route][0] & {*ROLES}


async def test_only_writers_send_commands_and_signals_and_all_show_presence(hub, slug, team):
    for role, token in team.items():
        wire = await join(hub, slug, token=token)
        await wire.send({"type": "presence", "state": {}})
        for name in COMMANDS:
            answer = await wire.do(name, ack=True)
            assert (answer.get("code") != "ACCESS_DENIED") == (role in WRITERS), (role, name)
        await wire.send({"type": "signal", "name": "x"}, request("canvas.get_view"))
        ending = await wire.next("call.completed", "error")
        assert (ending["type"] == "call.completed") == (role in WRITERS), role


async def test_lists_hold_only_what_the_token_may_read(hub):
    for who, slugs in (("reader", ["w"]), ("stranger", [])):
        wire = await join(hub, None, token=TOKENS[who])
        assert [
            each["slug"] for each in (await wire.call("workspaces.list"))["workspaces"]
        ] == slugs
        assert bool((await wire.call("calls.list", W))["calls"]) == bool(slugs)

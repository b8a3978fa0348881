"""What a spoke declares, what an MCP session keeps, and what a zip's manifest holds."""

import io
import json
import zipfile

from tests.hub.limits.conftest import limit_of
from tests.support.hub_process import sign
from tests.support.web import browser
from tests.support.wire import join


def declared(name, schema=None, description=""):
    operation = {"name": name, "type": "query", "description": description}
    return {"operations": [{**operation, "input_schema": schema or {}}]}


async def test_a_schema_cannot_make_checking_explode(hub, slug):
    spoke, name = await join(hub, None), slug.replace("-", "")
    doubled = {f"d{n}": {"allOf": [{"$ref": f"#/$defs/d{n + 1}"}] * 2} for n in range(26)}
    schema = {"$ref": "#/$defs/d0", "$defs": {**doubled, "d26": {"type": "string"}}}
    refusal = await spoke.failure("spokes.register", declared(f"{name}.a", schema))
    assert limit_of(refusal) == "max_schema_parts"
    texts = {"properties": {"x": {"items": {"type": "string"}}, "again": {"$ref": "#"}}}
    await spoke.call("spokes.register", declared(f"{name}.a", texts))
    for count, listed in ((2, 2), (100_000, 1)):
        failure = await spoke.failure(f"{name}.a", {"x": [0] * count})
        assert [it["path"] for it in failure["details"]["errors"]] == ["$.x[0]", "$.x[1]"][:listed]


async def test_declarations_count_for_their_identity(tight_hub):
    spoke = await join(hub := tight_hub(max_identity_bytes=100_000), None)
    await spoke.call("spokes.register", declared("big.a", description="x" * 30_000))
    refusal = await spoke.failure("spokes.register", declared("big.b"))
    assert limit_of(refusal) == "max_identity_declaration_bytes"
    other = await join(hub, None, token=sign("other", scopes=["spoke:*"]))
    await other.call("spokes.register", declared("big.c"))
    described = await other.call("operations.describe", {"operations": ["big.a"] * 9})
    assert len(described["operations"]) == 1
    await spoke.call("spokes.unregister", {"operations": ["big.a"]})
    await spoke.call("spokes.register", declared("big.b"))


async def test_an_mcp_session_cannot_keep_a_large_greeting(hub):
    params = {"capabilities": {}, "clientInfo": {"name": "x" * 100_000, "version": "1"}}
    message = {"jsonrpc": "2.0", "id": 1, "method": "initialize", "params": params}
    async with browser(hub, sign("nobody")) as web:
        assert limit_of((await web.post("/mcp", json=message)).json()) == "max_hello_bytes"


async def test_a_zips_manifest_is_counted_before_it_is_decoded(web, slug):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("manifest.json", json.dumps({"x": [0] * 1_100_000}))
        file.writestr("canvas.json", "{}")
    reply = await web.post(f"/api/workspaces/{slug}/import", content=packed.getvalue())
    assert limit_of(reply.json()) == "max_values"

"""Operations as tools, with replies that fit in a model's context."""

from typing import Any

from mcp import types

from hub.calls.trimming import Trimmer
from hub.gateways.mcp.backend import Backend
from hub_protocol import JSON, HubError, errors
from hub_protocol.operations import invalid_input, with_details
from hub_protocol.values import JsonObject

PAGE_BYTES = 20_000
MAX_REPLY_BYTES = 32_000

_MAX_DEPTH = 210
_PAGED = (
    *("canvas.get_state", "history.events", "history.structure_events"),
    *("blobs.get", "documents.markdown", "documents.regions"),
)
# Taking the stream's first value would stop the run.
_RUN, _RUN_WHOLE = "workflows.run", "workflows.run_and_wait"
_CITATIONS_PER_PAGE = 40
_KEY = "idempotency_key"
_KEY_SCHEMA = {"type": "string", "description": "A repeat with the same key lands once"}
_CALL_ANY = types.Tool(
    name="operations_call",
    description="Call any operation by its name, also one that is not on this list: there are more "
    "for documents, workflows, notebooks, history and agents. Find it with operations_list, and "
    "read its input with operations_describe. A stream gives its first value.",
    input_schema={
        "type": "object",
        "properties": {
            "operation": {"type": "string", "description": "As namespace.operation"},
            "input": {"type": "object"},
            _KEY: _KEY_SCHEMA,
        },
        "required": ["operation"],
        "additionalProperties": False,
    },
)


async def list_tools(backend: Backend) -> list[types.Tool]:
    listed = (await backend.call("operations.list"))["operations"]
    names = [each["name"] for each in listed if each["tool"]]
    described = await backend.call("operations.describe", {"operations": names})
    return [*map(_tool, described["operations"]), _CALL_ANY]


async def call_tool(backend: Backend, name: str, arguments: JsonObject) -> types.CallToolResult:
    """Any operation answers to its tool's name, listed or not."""
    input: Any = dict(arguments)
    key = input.pop(_KEY, None)
    try:
        operation = name.replace("_", ".", 1)
        if name == _CALL_ANY.name:
            operation, input = _unwrap(input)
        operation = _RUN_WHOLE if operation == _RUN else operation
        if operation == "documents.render":
            picture = await backend.call(operation, input)
            image = types.ImageContent(data=picture["base64"], mime_type=picture["media_type"])
            return types.CallToolResult(content=[image])
        return _result(await call_in_small(backend, operation, input, key))
    except HubError as error:
        return _result(within_bounds(errors.error_body(with_details(error))), is_error=True)


async def call_in_small(backend: Backend, operation: str, input: Any, key: str | None) -> Any:
    if operation in _PAGED and isinstance(input, dict):
        asked = input.get("max_bytes")
        if asked is None or (isinstance(asked, int | float) and asked > PAGE_BYTES):
            input = input | {"max_bytes": PAGE_BYTES}
    if operation == "documents.audit" and isinstance(input, dict):
        input = {"limit": _CITATIONS_PER_PAGE, "unverified": True} | input
    return within_bounds(await backend.call(operation, input, key=key))


def within_bounds(data: Any) -> Any:
    """The data, or as much of it as fits. Its small fields stay whole, as they say what it is."""
    if not _is_longer(data, 4 * MAX_REPLY_BYTES) and _size(data) <= MAX_REPLY_BYTES:
        return data
    fields = data if isinstance(data, dict) and len(data) <= 16 else {"data": data}
    large = [name for name, value in fields.items() if _is_longer(value, 1000)]
    room = MAX_REPLY_BYTES // max(len(large), 1)
    while True:
        kept = fields | {name: Trimmer(_MAX_DEPTH).trim(fields[name], room) for name in large}
        kept["truncated"] = "Cut at each …: ask for less, or read a text with canvas_get_text."
        if _size(kept) <= MAX_REPLY_BYTES or not room:
            return kept
        room = room * 2 // 3


def _is_longer(value: Any, size: int) -> bool:
    """Roughly, and without going through all of a large value."""
    trimmer = Trimmer(_MAX_DEPTH)
    trimmer.trim(value, size)
    return trimmer.has_cut


def _size(data: Any) -> int:
    return len(JSON.encode(data))


def _unwrap(arguments: JsonObject) -> tuple[str, Any]:
    operation, input = arguments.pop("operation", None), arguments.pop("input", None)
    if not isinstance(operation, str):
        raise invalid_input([(["operation"], "the name of an operation is required")])
    if arguments:
        raise invalid_input([([min(arguments)], "the operation's own fields go in `input`")])
    return operation, input


def _tool(operation: JsonObject) -> types.Tool:
    schema = operation["input_schema"]
    is_write = operation["type"] == "mutation"
    if is_write:
        schema = schema | {"properties": schema.get("properties", {}) | {_KEY: _KEY_SCHEMA}}
    verb = operation["name"].partition(".")[2].partition("_")[0]
    hints = types.ToolAnnotations(
        read_only_hint=not is_write,
        destructive_hint=is_write and verb not in ("add", "create", "checkpoint"),
        open_world_hint=operation["name"] == _RUN_WHOLE,
    )
    return types.Tool(
        name=(_RUN if operation["name"] == _RUN_WHOLE else operation["name"]).replace(".", "_"),
        description=operation["description"],
        input_schema=schema,
        annotations=hints,
    )


def _result(data: Any, *, is_error: bool = False) -> types.CallToolResult:
    return types.CallToolResult(
        content=[types.TextContent(type="text", text=JSON.encode(data).decode())],
        structured_content=data if isinstance(data, dict) else {"data": data},
        is_error=is_error,
    )

"""Operations as tools, with replies that fit in a model's context."""

from collections.abc import Iterable, Mapping
from typing import Any

from mcp import types

from hub.calls.trimming import Trimmer
from hub.gateways.mcp.backend import Backend
from hub_protocol import JSON, HubError, Tool, errors
from hub_protocol.operations import invalid_input, with_details
from hub_protocol.values import JsonObject

PAGE_BYTES = 20_000
MAX_REPLY_BYTES = 32_000

_MAX_DEPTH = 210
_CALL_ANY = "operations_call"
_KEY = "idempotency_key"
_KEY_SCHEMA = {"type": "string", "description": "A repeat with the same key lands once"}
_NO_OPTIONS = Tool(listed=False)


async def list_tools(backend: Backend) -> list[types.Tool]:
    summaries = (await backend.call("operations.list"))["operations"]
    names = [each["name"] for each in summaries if each["tool"]]
    described = (await backend.call("operations.describe", {"operations": names}))["operations"]
    options = await backend.tool_options()
    tools = [_tool(each, options.get(each["name"], _NO_OPTIONS)) for each in described]
    unlisted = (each for each in summaries if not each["tool"] and each["source"] == "local")
    return [*tools, _call_any_tool({each["name"].partition(".")[0] for each in unlisted})]


async def call_tool(backend: Backend, name: str, arguments: JsonObject) -> types.CallToolResult:
    """Any operation can be called by its tool's name, whether or not it is listed."""
    input: Any = dict(arguments)
    key = input.pop(_KEY, None)
    try:
        operation = name.replace("_", ".", 1)
        if name == _CALL_ANY:
            operation, input = _unwrap(input)
        operation, options = _resolve(operation, await backend.tool_options())
        output = await backend.call(operation, _with_defaults(input, options), key=key)
    except HubError as error:
        return _result(truncated(errors.error_body(with_details(error))), is_error=True)
    if options.image:
        image = types.ImageContent(data=output["base64"], mime_type=output["media_type"])
        return types.CallToolResult(content=[image])
    return _result(truncated(output))


def _resolve(name: str, declared: Mapping[str, Tool]) -> tuple[str, Tool]:
    """The operation that MCP means by this name, and its options."""
    for operation, options in declared.items():
        if options.name is not None and _name_in_mcp(operation, options) == name:
            return operation, options
    return name, declared.get(name, _NO_OPTIONS)


def _name_in_mcp(operation: str, options: Tool) -> str:
    return operation if options.name is None else f"{operation.partition('.')[0]}.{options.name}"


def _with_defaults(input: Any, options: Tool) -> Any:
    if not isinstance(input, dict):
        return input
    input = (options.defaults or {}) | input
    asked = input.get("max_bytes")
    if options.paged and (asked is None or (isinstance(asked, int | float) and asked > PAGE_BYTES)):
        input["max_bytes"] = PAGE_BYTES
    return input


def truncated(data: Any) -> Any:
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


def _call_any_tool(namespaces: Iterable[str]) -> types.Tool:
    return types.Tool(
        name=_CALL_ANY,
        description="Call any operation by its name, also one that is not on this list: there are "
        f"more for {', '.join(sorted(namespaces))}. Find it with operations_list, and read its "
        "input with operations_describe. A stream gives its first value.",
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


def _tool(operation: JsonObject, options: Tool) -> types.Tool:
    schema = operation["input_schema"]
    is_write = operation["type"] == "mutation"
    if is_write:
        schema = schema | {"properties": schema.get("properties", {}) | {_KEY: _KEY_SCHEMA}}
    verb = operation["name"].partition(".")[2].partition("_")[0]
    hints = types.ToolAnnotations(
        read_only_hint=not is_write,
        destructive_hint=is_write and verb not in ("add", "create", "checkpoint"),
        open_world_hint=options.open_world,
    )
    return types.Tool(
        name=_name_in_mcp(operation["name"], options).replace(".", "_"),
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

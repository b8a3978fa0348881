"""The MCP server: operations are its tools, and workspaces its resources."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

from mcp import MCPError, types
from mcp.server.context import ServerRequestContext
from mcp.server.lowlevel import Server
from mcp.server.subscriptions import InMemorySubscriptionBus, ListenHandler, ResourceUpdated

from hub.gateways.mcp import tools
from hub.gateways.mcp.backend import Backend
from hub.gateways.mcp.watches import SCHEME, Watches, slug_of
from hub_protocol import JSON, HubError, Tool, errors

_Context = ServerRequestContext[Any, Any]

# In the scope of a request whose session is on another server.
FOREIGN_SESSION = "hub.visiting"

_MEDIA_TYPE = "application/json"
_RESOURCES_PER_PAGE = 200
_INTRODUCTION = (
    "Canvas Hub holds canvases that people and agents edit together, live. Each is a workspace, "
    "named by a slug, with nodes and the edges between them. Begin with workspaces_list, read with "
    "canvas_get_state or canvas_find_nodes, and draw with canvas_batch."
)
_OTHER_OPERATIONS = (
    "operations_list finds what is not on the tool list, and operations_call calls it."
)


def build_server(
    backend_of: Callable[[Any], Backend], tool_options: Mapping[str, Tool]
) -> Server[Any]:
    async def list_tools(context: _Context, _: object) -> types.ListToolsResult:
        with _as_mcp_error():
            return types.ListToolsResult(tools=await tools.list_tools(backend_of(context)))

    async def call_tool(
        context: _Context, params: types.CallToolRequestParams
    ) -> types.CallToolResult:
        return await tools.call_tool(backend_of(context), params.name, params.arguments or {})

    async def list_resources(
        context: _Context, params: types.PaginatedRequestParams | None
    ) -> types.ListResourcesResult:
        with _as_mcp_error():
            listed = (await backend_of(context).call("workspaces.list"))["workspaces"]
        after = (params and params.cursor) or ""
        titles = sorted((each["slug"], each["title"]) for each in listed if each["slug"] > after)
        page = titles[:_RESOURCES_PER_PAGE]
        return types.ListResourcesResult(
            resources=[
                types.Resource(uri=SCHEME + slug, name=slug, title=title, mime_type=_MEDIA_TYPE)
                for slug, title in page
            ],
            next_cursor=page[-1][0] if len(titles) > len(page) else None,
        )

    async def list_templates(context: _Context, _: object) -> types.ListResourceTemplatesResult:
        template = types.ResourceTemplate(
            uri_template=SCHEME + "{slug}",
            name="workspace",
            description="A canvas, or its first page: canvas_get_state gives the rest.",
            mime_type=_MEDIA_TYPE,
        )
        return types.ListResourceTemplatesResult(resource_templates=[template])

    async def read_resource(
        context: _Context, params: types.ReadResourceRequestParams
    ) -> types.ReadResourceResult:
        with _as_mcp_error():
            input = {"workspace": slug_of(params.uri), "max_bytes": tools.PAGE_BYTES}
            state = tools.truncated(await backend_of(context).call("canvas.get_state", input))
        text = JSON.encode(state).decode()
        contents = types.TextResourceContents(uri=params.uri, mime_type=_MEDIA_TYPE, text=text)
        return types.ReadResourceResult(contents=[contents])

    async def subscribe(
        context: _Context, params: types.SubscribeRequestParams
    ) -> types.EmptyResult:
        with _as_mcp_error():
            if context.request is not None and FOREIGN_SESSION in context.request.scope:
                raise errors.ValidationError(
                    "This MCP session began on another server. Use subscriptions/listen, or have "
                    "the proxy keep each MCP client on one server."
                )
            await _watches_of(context).add(backend_of(context), params.uri)
        return types.EmptyResult()

    async def unsubscribe(
        context: _Context, params: types.UnsubscribeRequestParams
    ) -> types.EmptyResult:
        await _watches_of(context).remove(params.uri)
        return types.EmptyResult()

    async def listen(
        context: _Context, params: types.SubscriptionsListenRequestParams
    ) -> types.SubscriptionsListenResult:
        # A bus for this stream alone, so that it hears only of what its own token may read.
        bus = InMemorySubscriptionBus()
        watches = Watches(lambda uri: bus.publish(ResourceUpdated(uri=uri)))
        try:
            with _as_mcp_error():
                for uri in params.notifications.resource_subscriptions or ():
                    await watches.add(backend_of(context), uri)
            return await ListenHandler(bus)(context, params)
        finally:
            await watches.close()

    advice = [each.instructions for each in tool_options.values() if each.instructions]
    return Server(
        "canvas-hub",
        title="Canvas Hub",
        version=version("canvas-hub"),
        instructions=" ".join([_INTRODUCTION, *advice, _OTHER_OPERATIONS]),
        get_tool_input_schema=lambda _: None,  # Or the SDK would list the tools for each call.
        on_list_tools=list_tools,
        on_call_tool=call_tool,
        on_list_resources=list_resources,
        on_list_resource_templates=list_templates,
        on_read_resource=read_resource,
        on_subscribe_resource=subscribe,
        on_unsubscribe_resource=unsubscribe,
        on_subscriptions_listen=listen,
    )


def _watches_of(context: _Context) -> Watches:
    """For clients from before `subscriptions/listen`, whose subscriptions last for a session."""
    connection = context.session._connection  # The SDK has no public way to a session's end.
    if "watches" not in connection.state:
        connection.state["watches"] = Watches(connection.send_resource_updated)
        connection.exit_stack.push_async_callback(connection.state["watches"].close)
    watches: Watches = connection.state["watches"]
    return watches


@contextmanager
def _as_mcp_error() -> Iterator[None]:
    try:
        yield
    except HubError as error:
        code = types.INVALID_PARAMS if error.http_status < 500 else types.INTERNAL_ERROR
        raise MCPError(code, f"{error.code}: {error.message}", errors.error_body(error)) from None

"""The official MCP client, on either transport."""

import sys

from mcp import Client, StdioServerParameters
from mcp.client.oauth import BearerAuth

from tests.support.hub_process import TOKEN, environment
from tests.support.waiting import PATIENCE


def agent(hub, transport="http", token=TOKEN, **options):
    options |= {"read_timeout_seconds": PATIENCE, "cache": None}
    if transport == "http":
        return Client(f"{hub.url}/mcp", auth=BearerAuth(token), **options)
    arguments = ["-m", "hub", "mcp", "--data", str(hub.data)]
    server = StdioServerParameters(
        command=sys.executable, args=arguments, env=environment(token=token)
    )
    return Client(server, **options)


async def use(client, tool, **arguments):
    result = await client.call_tool(tool, arguments)
    assert not result.is_error, result.content
    return result.structured_content

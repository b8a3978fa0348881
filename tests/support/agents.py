"""The official MCP client, on either transport."""

import sys
from contextlib import asynccontextmanager

import httpx2
from mcp import Client, StdioServerParameters
from mcp.client.oauth import BearerAuth
from mcp.client.streamable_http import streamable_http_client

from tests.support.hub_process import TOKEN, environment
from tests.support.waiting import PATIENCE


@asynccontextmanager
async def _over_http(url, token):
    """With no TLS to check, there is no need to spend time loading certificates."""
    timeout = httpx2.Timeout(PATIENCE, read=300)
    async with (
        httpx2.AsyncClient(auth=BearerAuth(token), timeout=timeout, verify=False) as http,
        streamable_http_client(url, http_client=http) as streams,
    ):
        yield streams


def agent(hub, transport="http", token=TOKEN, **options):
    options |= {"read_timeout_seconds": PATIENCE, "cache": None}
    if transport == "http":
        return Client(_over_http(f"{hub.url}/mcp", token), **options)
    arguments = ["-m", "hub", "mcp", "--data", str(hub.data)]
    server = StdioServerParameters(
        command=sys.executable, args=arguments, env=environment(token=token)
    )
    return Client(server, **options)


async def use(client, tool, **arguments):
    result = await client.call_tool(tool, arguments)
    assert not result.is_error, result.content
    return result.structured_content

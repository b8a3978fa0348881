"""The client commands where neither the server's libraries nor POSIX's modules can be imported."""

import json
import subprocess
import sys

import pytest
from mcp import Client, StdioServerParameters

from tests.support.agents import use
from tests.support.hub_process import TOKEN, environment, run_hub

SERVER = [
    "alembic",
    "pycrdt",
    "sqlalchemy",
    "hub.app",
    "hub.operations",
    "hub.storage",
    "hub.workspaces",
]
POSIX = ["fcntl", "resource", "uvloop"]
# The MCP library imports these itself.
WEB = ["starlette", "uvicorn"]


def program(blocked):
    return f"""
import signal, sys
sys.modules.update(dict.fromkeys({blocked!r}))
del signal.SIGHUP
from hub.cli import main
main()
"""


def run_client(*arguments, **settings):
    command = [sys.executable, "-c", program(SERVER + POSIX + WEB), *map(str, arguments)]
    return subprocess.run(
        command, env=environment(**settings), capture_output=True, text=True, timeout=120
    )


def test_client_commands_find_the_hub_and_edit_its_canvas(start_hub, tmp_path):
    hub = start_hub(token=None)
    file = tmp_path / "plan.canvas"
    node = {"id": "a", "type": "text", "text": "Pump", "x": 0, "y": 0, "width": 90, "height": 90}
    file.write_text(json.dumps({"nodes": [node]}))

    imported = run_client("import", "plan", file, data=hub.data)
    assert imported.returncode == 0, imported.stderr
    listed = run_client("nodes", "list", "plan", "--json", data=hub.data)
    assert [each["id"] for each in json.loads(listed.stdout)] == ["a"]


def test_the_help_loads_the_commands_of_every_extension():
    shown = run_client("--help")
    assert (shown.returncode, shown.stderr) == (0, "")
    assert shown.stdout.split() == run_hub("--help").stdout.split()


def test_a_command_can_stop_on_signals_without_sighup():
    code = "import signal; del signal.SIGHUP; import hub.api.cli as c; c.stop_on_signals()"
    subprocess.run([sys.executable, "-c", code], check=True, timeout=120)


async def test_mcp_serves_on_stdio(hub, slug):
    # On POSIX the MCP library uses fcntl itself, so that is blocked only for the hub's own code.
    code = "import mcp.server.stdio\n" + program(SERVER + POSIX)
    server = StdioServerParameters(
        command=sys.executable,
        args=["-c", code, "mcp", "--url", hub.url],
        env=environment(token=TOKEN),
    )
    async with Client(server) as client:
        await use(client, "workspaces_create", workspace=slug)
        assert (await use(client, "canvas_add_node", workspace=slug, id="a"))["version"] == 1


@pytest.mark.parametrize("command", ["serve", "verify", "backup b.zip", "restore b.zip", "migrate"])
def test_a_command_that_opens_the_storage_says_that_it_needs_posix(command, tmp_path):
    done = run_client(*command.split(), data=tmp_path / "data")
    (line,) = done.stderr.splitlines()
    assert line.startswith(f"hub: `hub {command.split()[0]}` needs a POSIX system")
    assert (done.returncode, list(tmp_path.iterdir())) == (1, [])

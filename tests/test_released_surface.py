"""What the release 38d1521 offered to programs is still there.

`released_surface.json` lists it, in the notation of `tests/support/surface.py`.
"""

import json
import os
import re
from pathlib import Path

import pytest
from websockets.asyncio.client import connect

from hub.settings import Settings
from tests.support import surface
from tests.support.hub_process import ROOT
from tests.support.web import browser

RELEASED = json.loads(Path(__file__).with_name("released_surface.json").read_text())
ROUTES_OUTSIDE_OPENAPI = [
    "GET /",
    "GET /w/{slug}",
    "GET /worker.js",
    "GET /output.html",
    "GET /sdk/canvas-hub.js",
    "GET /mcp",
    "POST /mcp",
    "DELETE /mcp",
]
# Values to try for the settings that are not numbers.
SAMPLES = {
    "database": "postgresql://127.0.0.1/hub",
    "redis": "redis://127.0.0.1",
    "blobs": "blobs",
    "model_url": "http://127.0.0.1/v1",
    "model_key": "key",
    "model": "small",
    "notebooks": "notebooks",
    "kernel_url": "http://127.0.0.1",
    "token": "a-token",
    "jwt_secret": "s" * 40,
    "other_models": ["large"],
    "invoke_hosts": ["example.org"],
    "kernel_variables": ["A"],
    "simulation_variables": ["B"],
    "allowed_hosts": ["example.org"],
    "allowed_origins": ["https://example.org"],
    "data": "elsewhere",
    "host": "localhost",
    "log_level": "error",
    "welcome": False,
}


def breaks(released, today):
    """What a program written against `released` would miss."""
    found = []
    for name, text in released.items():
        if name not in today:
            found.append(f"{name} is gone")
            continue
        parts = [part.removesuffix("!") for part in today[name]]
        offered = {form for part in parts for form in _forms(part)}
        was_required = {
            form for part in text.split() if part.endswith("!") for form in _forms(part[:-1])
        }
        for part in text.replace("!", "").split():
            if part not in offered:
                found.append(f"{name} lost {part}")
        for part in today[name]:
            if part.endswith("!") and not _forms(part[:-1]) & was_required:
                found.append(f"{name} now requires {part[:-1]}")
    return found


def _forms(part):
    """`2:x` also serves those who knew only its position, or only its name."""
    match = re.fullmatch(r"(\d+:)(\w+)", part)
    return {part, *(match.groups() if match else ())}


@pytest.mark.parametrize(
    ("today", "expected"),
    [
        ({"f": ["0:a!", "1:b", "2:c", "new"]}, []),
        ({"f": ["0:a", "1:b", "c"]}, []),
        ({}, ["f is gone"]),
        ({"f": ["0:a!", "1:b"]}, ["f lost c"]),
        ({"f": ["0:a!", "1:c", "2:b"]}, ["f lost 1:b"]),
        ({"f": ["0:a!", "1:b!", "c", "new!"]}, ["f now requires 1:b", "f now requires new"]),
    ],
)
def test_the_comparison_tells_a_break_from_an_addition(today, expected):
    assert breaks({"f": "0:a! 1:b c"}, today) == expected


def test_python_names_with_their_members_and_parameters():
    found = breaks(RELEASED["python"], surface.python_names(RELEASED["modules"]))
    assert found == []


def test_typescript_exports_with_their_members():
    assert breaks(RELEASED["typescript"], surface.typescript_exports(ROOT)) == []


def test_commands_and_flags():
    assert breaks(RELEASED["commands"], surface.commands()) == []


def _plain(value):
    if hasattr(value, "get_secret_value"):
        return value.get_secret_value()
    return str(value) if isinstance(value, Path) else value


def test_settings_as_keywords_variables_and_attributes(monkeypatch):
    for name in [name for name in os.environ if name.startswith("HUB_")]:
        monkeypatch.delenv(name)
    defaults = RELEASED["settings"]
    # No value is the default, so that a setting which is ignored shows.
    values = SAMPLES | {
        name: value + 1 if isinstance(value, int) else value * 1.5
        for name, value in defaults.items()
        if name not in SAMPLES
    }

    def read(settings):
        return {name: _plain(getattr(settings, name)) for name in defaults}

    assert read(Settings(**values)) == values
    assert Settings(**values).limits.max_depth == values["max_depth"]
    for name, value in values.items():
        text = ",".join(value) if isinstance(value, list) else str(value)
        monkeypatch.setenv(f"HUB_{name.upper()}", text)
    assert read(Settings()) == values


async def test_operations_and_their_input_fields(web):
    openapi = (await web.get("/openapi.json")).json()
    assert breaks(RELEASED["operations"], surface.operations(openapi)) == []


async def test_routes_and_their_parameters(hub, web):
    openapi = (await web.get("/openapi.json")).json()
    assert breaks(RELEASED["routes"], surface.routes(openapi)) == []

    async with browser(hub, token=None) as anyone:

        async def is_served(route):
            method, path = re.sub(r"{\w+}", "x", route).split()
            reply = await anyone.request(method, path)
            return reply.status_code not in (404, 405)

        assert not await is_served("GET /no/such/route")
        asset = re.search(r"assets/[\w.-]+", (await anyone.get("/")).text)[0]
        every = [*RELEASED["routes"], *ROUTES_OUTSIDE_OPENAPI, f"GET /{asset}"]
        assert [route for route in every if not await is_served(route)] == []
    for path in ("/ws", "/ws/x"):
        async with connect(hub.url.replace("http", "ws", 1) + path, proxy=None) as socket:
            assert socket.response.status_code == 101

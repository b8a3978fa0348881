"""Each server: how it is installed and started, and how it is spoken to."""

import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from bench.cluster import started_cluster
from bench.peers import dialects
from bench.peers.busy import busy_hub, check_busy
from bench.target import HarnessError, Target, started_hub, started_server

_SERVERS = Path(__file__).parent / "servers"


@dataclass(frozen=True)
class Contender:
    """The search starts at `first_rate`. One `for_many_rooms` skips the usual single rooms."""

    title: str
    start: Callable[[], AbstractContextManager[Target]]
    dialect: Callable[[Target], dialects.Dialect]
    first_rate: int = 2000
    for_many_rooms: bool = False
    # After a trial, it raises `HarnessError` if that was not what it claims to be.
    check: Callable[[Target], None] = lambda target: None


def _on_node(script: str) -> AbstractContextManager[Target]:
    # npm and a Node to run it come with the hub's own environment.
    install = ["npm", "install", "--no-package-lock", "--no-audit", "--no-fund", "--silent"]
    _install("package.json", "node_modules", install)
    command = [str(_SERVERS / "node_modules/.bin/node"), str(_SERVERS / script)]
    return started_server(command, {"NODE_ENV": "production"}, pin=True)


def _on_python(script: str) -> AbstractContextManager[Target]:
    python = str(_SERVERS / ".venv/bin/python")
    make = [sys.executable, "-m", "venv", ".venv"]
    fill = [python, "-m", "pip", "install", "--quiet", "-r", "requirements.txt"]
    _install("requirements.txt", ".venv", make, fill)
    return started_server([python, str(_SERVERS / script)], {}, pin=True)


def _install(manifest: str, folder: str, *commands: list[str]) -> None:
    wanted, stamp = (_SERVERS / manifest).read_text(), _SERVERS / folder / "installed"
    if not stamp.exists() or stamp.read_text() != wanted:
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        for command in commands:
            if subprocess.call(command, cwd=_SERVERS, env=os.environ | {"PATH": path}, stdout=2):
                raise HarnessError(f"the packages in {_SERVERS / manifest} could not be installed")
        stamp.write_text(wanted)


def other_version(python: Path) -> Contender:
    start = partial(started_hub, None, pin=True, python=python)
    return Contender("Canvas Hub, other version", start, dialects.Hub, 12_000)


CONTENDERS = {
    "hub": Contender("Canvas Hub", partial(started_hub, None, pin=True), dialects.Hub, 16_000),
    "busy-hub": Contender(
        "Canvas Hub, busy", busy_hub, dialects.Hub, 8000, for_many_rooms=True, check=check_busy
    ),
    "cluster": Contender(
        "Canvas Hub, cluster",
        partial(started_cluster, 1, pin=True),
        dialects.Hub,
        8000,
        for_many_rooms=True,
    ),
    "hub-yjs": Contender(
        "Canvas Hub, Yjs", partial(started_hub, None, pin=True), dialects.HubYjs, 3000
    ),
    "hocuspocus": Contender("Hocuspocus", partial(_on_node, "hocuspocus.js"), dialects.Hocuspocus),
    "tldraw": Contender("tldraw sync", partial(_on_node, "tldraw.js"), dialects.Tldraw),
    "sharedb": Contender("ShareDB", partial(_on_node, "sharedb.js"), dialects.ShareDb, 500),
    "pycrdt": Contender(
        "pycrdt-websocket", partial(_on_python, "pycrdt_websocket.py"), dialects.YWebsocket, 250
    ),
}

"""A real `hub serve` on a free loopback port."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryFile

import jwt

from bench.servers.postgres import program
from hub.storage.log_head import HEAD_BYTES, decode_head
from tests.support.forking import Forked

ROOT = Path(__file__).parents[2]
TOKEN = "admin-token-of-the-tests"
SECRET = "a-secret-of-the-tests-that-is-long-enough"


def environment(**settings):
    """This process's variables, with only the given `HUB_*` ones."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("HUB_")}
    given = {f"HUB_{name.upper()}": str(v) for name, v in settings.items() if v is not None}
    return inherited | given


def run_hub(*arguments, stdin=None, **settings):
    arguments, variables = [*map(str, arguments)], environment(**settings)
    with TemporaryFile("w+") as given, TemporaryFile("w+") as out, TemporaryFile("w+") as err:
        given.write(stdin or "")
        given.seek(0)
        process = Forked(
            arguments, env=variables, cwd=Path.cwd(), stdin=given, stdout=out, stderr=err
        )
        try:
            status = process.wait(60)
        finally:
            process.kill()
        out.seek(0)
        err.seek(0)
        return subprocess.CompletedProcess(arguments, status, out.read(), err.read())


def psql(database, statement):
    """The rows that it gives, each as a line."""
    command = [program("psql"), "--no-psqlrc", "-qAt", database, "-c", statement]
    variables = os.environ | {"PGCLIENTENCODING": "UTF8"}
    done = subprocess.run(command, capture_output=True, env=variables, timeout=60)
    if done.returncode:
        raise RuntimeError(done.stderr.decode())
    return [line.decode() for line in done.stdout.splitlines()]


def sign(identity, *rights, workspace="*", lasts=None, secret=SECRET, **claims):
    """A JWT as an application that shares the hub's secret would make it."""
    claims = {"id": identity, "resources": {f"workspace:{workspace}": list(rights)}, **claims}
    if lasts is not None:
        claims["exp"] = int(time.time() + lasts) + 1
    return jwt.encode(claims, secret, "HS256")


class HubProcess:
    """A restart keeps the data folder and the port."""

    def __init__(self, folder, *, program=("-m", "hub", "serve"), variables=None, **settings):
        self.data = folder / "data"
        self.port = 0
        self.process = None
        self.settings = {
            "token": TOKEN,
            "jwt_secret": SECRET,
            "log_level": "debug",
            "welcome": False,
            **settings,
        }
        self._program = program
        self._variables = variables or {}
        self._log_path = folder / "hub.log"
        folder.mkdir(exist_ok=True)

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    @property
    def log(self):
        return self._log_path.read_text()

    def start(self):
        return self.launch().wait_until_listening()

    def launch(self):
        variables = environment(data=self.data, port=self.port, **self.settings) | self._variables
        reading, writing = os.pipe()
        self._output = os.fdopen(reading)
        with self._log_path.open("a") as log, os.fdopen(writing) as out, TemporaryFile() as nothing:
            given = {"env": variables, "cwd": ROOT, "stdin": nothing, "stdout": out, "stderr": log}
            if self._program[:2] == ("-m", "hub") and not self._changes_python():
                self.process = Forked(self._program[2:], **given)
            else:
                self.process = subprocess.Popen([sys.executable, *self._program], **given)
        return self

    def _changes_python(self):
        added = self._variables.get("PYTHONPATH")
        return added and any(Path(added).glob("*.py"))

    def wait_until_listening(self):
        with self._output as output:
            announcement = output.readline()
            self.link = output.readline().removeprefix("Open ").strip()
        assert "listening on" in announcement, self.log
        self.port = int(announcement.rpartition(":")[2])
        if self.settings.get("database"):  # So that `--data` leads the command line to this node.
            self.data.mkdir(exist_ok=True)
            (self.data / "address").write_text(self.url)
        return self

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(60)

    def kill(self):
        if self.process is not None:
            self.stop(signal.SIGKILL)
            self._output.close()

    def folder_of(self, slug):
        return self.data / "workspaces" / slug

    def logged_events(self, slug):
        if database := self.settings.get("database"):
            query = (
                "SELECT line FROM events JOIN workspaces ON workspace = id "
                f"WHERE slug = '{slug}' AND retired_at IS NULL ORDER BY events.version"
            )
            return [json.loads(line) for line in psql(database, query) if line]
        log = (self.folder_of(slug) / "events.jsonl").read_bytes()
        lines = log[decode_head(log[:HEAD_BYTES]).events_at :].splitlines()
        return [json.loads(line) for line in lines]

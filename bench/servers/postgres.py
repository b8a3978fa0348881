"""A PostgreSQL server with its default settings, fsync included."""

import signal
import subprocess
from contextlib import ExitStack
from pathlib import Path
from secrets import token_hex

from ..target import HarnessError
from .daemon import Daemon, find_program


def program(name: str) -> str:
    """From beside the server. Debian keeps that off the path, in a folder for each version."""
    folders = sorted(Path("/usr/lib/postgresql").glob("[1-9][0-9]/bin"), reverse=True)
    return str(Path(find_program("postgres", *map(str, folders))).resolve().with_name(name))


class Postgres(Daemon):
    # As a crash: no checkpoint, and the next start replays its log.
    stop_signal = signal.SIGQUIT

    def new_database(self, *options: str) -> str:
        """Its URL. The role owns it, and has no other privilege."""
        name = f"hub_{token_hex(6)}"
        self.run("createdb", "--maintenance-db", self.superuser_url, "--owner=hub", *options, name)
        return f"postgresql://hub:{self._password}@127.0.0.1:{self.port}/{name}"

    @property
    def superuser_url(self) -> str:
        return f"postgresql://postgres:{self._password}@127.0.0.1:{self.port}/postgres"

    def run(self, name: str, *arguments: str) -> str:
        done = subprocess.run([program(name), *arguments], capture_output=True, text=True)
        if done.returncode:
            raise HarnessError(f"{name} failed: {done.stderr}")
        return done.stdout

    def __enter__(self) -> "Postgres":
        super().__enter__()
        with ExitStack() as stack:
            stack.push(self)
            self.run(
                "psql", self.superuser_url, "-c", f"CREATE USER hub PASSWORD '{self._password}'"
            )
            stack.pop_all()
        return self

    def _prepare(self) -> None:
        self._password = token_hex(16)
        (self.folder / "password").write_text(self._password)
        self._avoid_root()
        options = "-D data -U postgres -A scram-sha-256 --pwfile password -E UTF8 --locale C -N"
        done = subprocess.run(
            [program("initdb"), *options.split()],
            cwd=self.folder,
            capture_output=True,
            text=True,
            **self._run_as,
        )
        if done.returncode:
            raise HarnessError(f"initdb failed: {done.stderr}")

    def _command(self) -> list[str]:
        return [
            program("postgres"),
            "-D",
            "data",
            "-h",
            "127.0.0.1",
            "-p",
            str(self.port),
            "-k",
            "",
        ]

    def _is_ready(self) -> bool:
        asking = [program("pg_isready"), "-q", "-h", "127.0.0.1", "-p", str(self.port)]
        return super()._is_ready() and subprocess.run([*asking, "-U", "postgres"]).returncode == 0

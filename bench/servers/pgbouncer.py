"""PgBouncer in front of a PostgreSQL server, with its default settings unless others are given."""

import signal
from urllib.parse import urlsplit

from bench.servers.daemon import Daemon, find_program


class PgBouncer(Daemon):
    """`url` leads through it to the database whose own URL is `database`."""

    stop_signal = signal.SIGKILL

    def __init__(self, database: str, **settings: object) -> None:
        super().__init__()
        self._database, self._settings = urlsplit(database), settings
        self.url = database.replace(f":{self._database.port}/", f":{self.port}/")

    def _prepare(self) -> None:
        settings = {
            "listen_addr": "127.0.0.1",
            "listen_port": self.port,
            "unix_socket_dir": "",
            "auth_type": "scram-sha-256",
            "auth_file": "users",
            **self._settings,
        }
        lines = ["[databases]", f"* = host=127.0.0.1 port={self._database.port}", "[pgbouncer]"]
        lines += (f"{name} = {value}" for name, value in settings.items())
        (self.folder / "pgbouncer.ini").write_text("\n".join([*lines, ""]))
        user = f'"{self._database.username}" "{self._database.password}"\n'
        (self.folder / "users").write_text(user)
        self._avoid_root()

    def _command(self) -> list[str]:
        return [find_program("pgbouncer"), "pgbouncer.ini"]

"""A Redis server that saves nothing."""

import signal
from secrets import token_hex

from .daemon import Daemon, find_program


class Redis(Daemon):
    stop_signal = signal.SIGKILL

    @property
    def url(self) -> str:
        return f"redis://:{self._password}@127.0.0.1:{self.port}"

    def _prepare(self) -> None:
        self._password = token_hex(16)
        lines = "bind 127.0.0.1", f"port {self.port}", f"requirepass {self._password}", 'save ""'
        (self.folder / "redis.conf").write_text("\n".join(lines))

    def _command(self) -> list[str]:
        return [find_program("redis-server"), "./redis.conf"]

"""nginx on `deploy/nginx.conf`, with its addresses and paths replaced."""

import re
import subprocess
from collections.abc import Sequence
from pathlib import Path

from bench.servers.daemon import Daemon, find_program
from bench.target import HarnessError

CONFIGURATION = Path(__file__).parents[2] / "deploy/nginx.conf"

_SCRATCH = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


class Nginx(Daemon):
    """Unless it `hashes`, each connection goes to the next node. Its certificate is its own.

    `silence` is how many seconds it waits for a node on a WebSocket.
    """

    def __init__(self, ports: Sequence[int], *, hashes: bool, tls: bool, silence: int = 20) -> None:
        super().__init__()
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}"
        self._ports, self._hashes, self._tls, self._silence = ports, hashes, tls, silence

    @property
    def certificate(self) -> Path:
        return self.folder / "cert.pem"

    def _prepare(self) -> None:
        servers = "".join(rf"server 127.0.0.1:{port}\2\n" for port in self._ports)
        scratch = "".join(f"{each}_temp_path scratch;\n" for each in _SCRATCH)
        changes = {
            r"worker_processes auto;\nworker_rlimit_nofile \d+;": "daemon off;\npid pid;",
            r"worker_connections \d+": "worker_connections 1000",
            r"access_log /dev/stdout": f"{scratch}access_log access.log",
            r"(\s*server hub\d:8765( .*;))+": f"\n{servers}",
            r"proxy_read_timeout 20s": f"proxy_read_timeout {self._silence}s",
            r"listen 8443 ssl": f"listen 127.0.0.1:{self.port}{' ssl' * self._tls}",
        }
        changes |= {"/etc/nginx/tls/": ""} if self._tls else {r"ssl_\w+ .*;": ""}
        if not self._hashes:
            changes[r"hash \$affinity consistent;"] = ""
        text = CONFIGURATION.read_text()
        for old, new in changes.items():
            text, count = re.subn(old, new, text)
            if not count:
                raise HarnessError(f"{CONFIGURATION.name} has nothing like {old}")
        (self.folder / "nginx.conf").write_text(text)
        if self._tls:
            request = (
                "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 "
                "-subj /CN=hub -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem"
            )
            command = [find_program("openssl"), *request.split()]
            subprocess.run(command, cwd=self.folder, check=True, capture_output=True)

    def _command(self) -> list[str]:
        return [find_program("nginx"), "-p", str(self.folder), "-c", "nginx.conf", "-e", "stderr"]

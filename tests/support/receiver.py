"""A webhook's receiver, as a process. It notes each batch whose signature is right."""

import json
import subprocess
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from standardwebhooks import Webhook


class Receiver:
    """Its answer is the status in the file `status-<workspace>`, or else 204."""

    def __init__(self, folder):
        self._folder, self.port = folder, 0
        (folder / "batches").touch()

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}/hook"

    @property
    def batches(self):
        return [json.loads(it) for it in (self._folder / "batches").read_text().split("\n")[:-1]]

    def events(self, slug):
        """Those that it has accepted, with each batch once."""
        accepted = {it["id"]: it for it in self.batches if it["status"] == 204}.values()
        return [event for it in accepted if it["workspace"] == slug for event in it["events"]]

    def set(self, name, value):
        (draft := self._folder / "draft").write_text(str(value))
        draft.replace(self._folder / name)

    def start(self):
        command = [sys.executable, "-P", __file__, self._folder, str(self.port)]
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self.port = int(self._process.stdout.readline())
        return self

    def kill(self):
        self._process.kill()
        self._process.communicate()


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_POST(self):
        folder, body = Path(sys.argv[1]), self.rfile.read(int(self.headers["content-length"]))
        batch = Webhook((folder / "secret").read_text()).verify(body, dict(self.headers))
        wanted = folder / f"status-{batch['workspace']}"
        status = int(wanted.read_text()) if wanted.exists() else 204
        noted = batch | {"id": self.headers["webhook-id"], "status": status, "path": self.path}
        with (folder / "batches").open("ab", buffering=0) as file:
            file.write(f"{json.dumps(noted)}\n".encode())
        self.send_response(status)
        self.send_header("content-length", "0")
        self.send_header("location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass


if __name__ == "__main__":
    server = ThreadingHTTPServer(("127.0.0.1", int(sys.argv[2])), _Handler)
    print(server.server_port, flush=True)
    server.serve_forever()

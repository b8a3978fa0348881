"""A proxy as `http_proxy` names one. Whatever host it is asked for, it goes to 127.0.0.1."""

import select
import socket
import threading
from contextlib import contextmanager, suppress
from itertools import takewhile
from socketserver import StreamRequestHandler, ThreadingTCPServer
from urllib.parse import urlsplit


class _Relay(StreamRequestHandler):
    rbufsize = 0

    def handle(self):
        method, target, version = self.rfile.readline().decode().split()
        url = urlsplit(f"//{target}" if method == "CONNECT" else target)
        fields = [*takewhile(bytes.strip, self.rfile)]
        self.server.asked.append((method, url.hostname))
        with suppress(OSError), socket.create_connection(("127.0.0.1", url.port)) as onward:
            if method == "CONNECT":
                self.request.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
            else:
                path = target.partition(url.netloc)[2]
                head = f"{method} {path} {version}\r\nConnection: close\r\n".encode()
                head += b"".join(fields).replace(url.hostname.encode(), b"127.0.0.1")
                onward.sendall(head + b"\r\n")
            other = {onward: self.request, self.request: onward}
            while data := (ready := select.select(other, [], [])[0][0]).recv(65536):
                other[ready].sendall(data)


@contextmanager
def forward_proxy():
    """`asked` has the method and host of each request."""
    with ThreadingTCPServer(("127.0.0.1", 0), _Relay) as server:
        server.asked, server.url = [], f"http://127.0.0.1:{server.server_address[1]}"
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield server
        finally:
            server.shutdown()

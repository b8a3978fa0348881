"""A local S3 server."""

import sys
from contextlib import contextmanager

import httpx

from bench.servers.daemon import Daemon

_SIGNED = "AWS4-HMAC-SHA256 Credential=key/20260101/us-east-1/s3/aws4_request, Signature=0"


class Moto(Daemon):
    @property
    def variables(self):
        """With keys and a region, so that no client goes looking for them."""
        return {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{self.port}",
            "AWS_ENDPOINT_URL_S3": f"http://127.0.0.1:{self.port}",
            "AWS_ACCESS_KEY_ID": "key",
            "AWS_SECRET_ACCESS_KEY": "secret",
            "AWS_REGION": "us-east-1",
        }

    def request(self, method, path, **options):
        url = f"http://127.0.0.1:{self.port}/{path}"
        return httpx.request(method, url, trust_env=False, verify=False, timeout=60, **options)

    def object(self, path):
        # Any signature will do, and none at all is taken for a stranger's.
        reply = self.request("GET", path, headers={"Authorization": _SIGNED})
        return reply.is_success and reply.content

    def _prepare(self):
        pass

    def _command(self):
        return [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(self.port)]


@contextmanager
def moto():
    with Moto() as server:
        server.request("PUT", "blobs").raise_for_status()
        yield server

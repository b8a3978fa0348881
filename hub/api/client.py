"""For a command or a worker that joins the hub as a client."""

from hub_client import Client, blocking, connect
from hub_client.errors import ConnectionFailed

__all__ = ["Client", "ConnectionFailed", "blocking", "connect"]

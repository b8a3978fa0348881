"""The servers of a hub, as an extension sees them."""

from collections.abc import Awaitable, Callable
from typing import Any

from sqlalchemy import Select

from hub.bus.ports import Peers
from hub.storage import server_rows


class Cluster:
    """`server` is this server's id, which is new at each start.

    A hub on a data folder `is_alone`. Once jobs run, `was_down` says whether no server at all was
    running before this one started.
    """

    def __init__(self, peers: Peers) -> None:
        self.server = peers.server
        self.is_alone = peers.is_alone
        self.was_down = True
        self._peers = peers

    def live_servers(self) -> Select[Any] | None:
        """A query for the ids of the servers that are running. None for a hub that `is_alone`."""
        return None if self.is_alone else server_rows.PRESENT

    def on_departure(self, callback: Callable[[], Awaitable[None]]) -> None:
        """Call it whenever a server has stopped or been given up. Register it in a service."""
        self._peers.follow("departures", callback)

"""Who else is in the workspace."""

from typing import NamedTuple

from hub_protocol import frames
from hub_protocol.values import JsonObject


class Peer(NamedTuple):
    """Another session: its identity's id, the name it gave, and its presence."""

    id: str
    name: str | None
    state: JsonObject


def update_peers(peers: dict[str, Peer], frame: frames.Presence, own_session: str) -> None:
    for session, state in frame.peers.items():
        if state is None or session == own_session:
            peers.pop(session, None)
        elif who := frame.who.get(session) or peers.get(session):
            peers[session] = Peer(who.id, who.name, state)

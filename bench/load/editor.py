"""What a scenario's actions are given."""

from collections.abc import Callable, Mapping
from functools import cached_property
from random import Random
from typing import Any

from hub_protocol.models import Edge, Node

from ..workload import Workload, node_id
from .session import WritingSession


class Editor:
    """One simulated person. No method waits for the hub.

    `number` counts from 0 in each workspace. `memory` is the scenario's own, and is handed to its
    `check`, so it must be possible to pickle.
    """

    def __init__(
        self,
        session: WritingSession,
        workload: Workload,
        workspace: int,
        number: int,
        add_guest: Callable[[WritingSession, float, str], None],
    ) -> None:
        self.number = number
        self.random = Random(f"{workload.seed}/{workspace}/{number}")
        self.memory: dict[str, Any] = {}
        self._session = session
        self._workload = workload
        self._add_guest = add_guest
        self._due, self._action = 0.0, ""

    @cached_property
    def own_nodes(self) -> list[str]:
        """The ids of its share of the nodes that the harness made."""
        return [*map(node_id, range(self.number, self._workload.nodes, self._workload.editors))]

    @property
    def nodes(self) -> Mapping[str, Node]:
        """As the hub has confirmed them. Do not change them."""
        return self._session.state.nodes

    @property
    def edges(self) -> Mapping[str, Edge]:
        return self._session.state.edges

    def send(self, command: str, /, **payload: Any) -> None:
        """Send a command of the protocol, and time it until every editor has its events."""
        self._session.submit(command, payload, self._due, self._action)

    def set_presence(self, state: dict[str, Any] | None) -> None:
        self._session.set_presence(state)

    def add_guest(self) -> None:
        """A new session joins, is timed until it has the canvas, and leaves once it is checked."""
        self._add_guest(self._session, self._due, self._action)

    def _perform(self, name: str, action: Callable[["Editor"], object], due: float) -> None:
        self._due, self._action = due, name
        action(self)

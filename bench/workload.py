"""What a run does."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Workload:
    """`editors` and `nodes` are for each workspace; `rate` is edits a second over all of them."""

    workspaces: int
    editors: int
    nodes: int
    rate: int
    duration: float
    warmup: float
    codec: str
    storm_every: float | None
    seed: int
    cursor_rate: int = 0

    @property
    def warmup_edits(self) -> int:
        return round(self.warmup * self.rate)

    @property
    def edits(self) -> int:
        return self.warmup_edits + max(round(self.duration * self.rate), 1)


def node_id(number: int) -> str:
    return f"n{number}"


def owner_of(node: str, editors: int) -> int:
    """Each node has one editor, so its last position is known whatever the interleaving."""
    return int(node[1:]) % editors

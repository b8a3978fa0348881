"""What a run does."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Workload:
    """`editors` and `nodes` are for each workspace; `rate` is actions a second over all of them."""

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
    scenario: str = "moves"
    mix: dict[str, float] = field(default_factory=dict)
    drivers: int = 1

    @property
    def warmup_actions(self) -> int:
        return round(self.warmup * self.rate)

    @property
    def actions(self) -> int:
        return self.warmup_actions + max(round(self.duration * self.rate), 1)

    def editors_of(self, driver: int) -> list[tuple[int, int]]:
        """Each as its workspace's number and its own. Few workspaces are split between drivers."""
        total = self.workspaces * self.editors
        first, end = (total * each // self.drivers for each in (driver, driver + 1))
        return [divmod(each, self.editors) for each in range(first, end)]


def node_id(number: int) -> str:
    return f"n{number}"

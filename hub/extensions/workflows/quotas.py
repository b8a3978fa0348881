"""Limits of the hub, each with a smaller one for every workspace and for every identity."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from hub_protocol import HubError, errors


class Owner(NamedTuple):
    """Whose use is counted. None stands for all workspaces, or for all identities."""

    workspace: str | None = None
    actor: str | None = None


class Bound(NamedTuple):
    """`of` says whose use it limits, and `setting` is the hub's limit that it is a part of."""

    of: Owner
    name: str
    value: int
    setting: str

    def refusal(self, what: str, kind: type[HubError] = errors.LimitExceeded) -> HubError:
        workspace, actor = self.of
        who = "this workspace" if workspace else "the hub"
        if actor is not None:
            who = errors.excerpt(actor) + (" in this workspace" if workspace else "")
        return kind(
            f"{what} for {who}: the limit {self.name} is {self.value}. "
            f"The hub's operator can raise HUB_{self.setting.upper()}.",
            {"limit": self.name, "value": self.value},
        )


@dataclass(frozen=True)
class Quota:
    """`share` is the part of `total` that one workspace may use."""

    name: str
    total: int
    share: float

    def bounds(self, owner: Owner) -> list[Bound]:
        """The narrowest first.

        A member leaves room for the others of the workspace. An identity has twice a workspace's
        share, so that what it uses in one workspace never gets it refused in another.
        """
        parts = [
            (owner, "_per_member", 0.8 * self.share),
            (Owner(workspace=owner.workspace), "_per_workspace", self.share),
            (Owner(actor=owner.actor), "_per_identity", min(2 * self.share, 1)),
            (Owner(), "", 1),
        ]
        return [
            Bound(of, self.name + suffix, max(round(self.total * part), least), self.name)
            for (of, suffix, part), least in zip(parts, (1, 1, min(2, self.total), 1), strict=True)
        ]


class Budget:
    """What is in use of a quota on this server."""

    def __init__(self, quota: Quota, what: str, error: type[HubError]) -> None:
        self._quota, self._what, self._error = quota, what, error
        self._used = Counter[Owner]()

    def account(self, owner: Owner) -> "Account":
        return Account(self, self._quota.bounds(owner))

    def change(self, bounds: list[Bound], amount: int, is_checked: bool) -> None:
        for bound in bounds if is_checked and amount > 0 else ():
            if self._used[bound.of] + amount > bound.value:
                raise bound.refusal(self._what, self._error)
        for bound in bounds:
            self._used[bound.of] += amount
            if not self._used[bound.of]:
                del self._used[bound.of]


class Account:
    """What one run has of a budget."""

    def __init__(self, budget: Budget, bounds: list[Bound]) -> None:
        self._budget, self._bounds = budget, bounds
        self._amount = 0
        self._is_closed = False

    def change(self, amount: int, *, is_checked: bool = True) -> None:
        """Raises if it would pass a limit. A negative amount is given back."""
        if amount and not self._is_closed:
            self._budget.change(self._bounds, amount, is_checked)
            self._amount += amount

    def close(self) -> None:
        self.change(-self._amount)
        self._is_closed = True

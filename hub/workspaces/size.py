"""Holds a workspace to its limits on memory and on history. Making it smaller is always allowed."""

from collections import Counter
from collections.abc import Iterable, Sequence

from hub.limits.accounts import Account
from hub.limits.capacity import Capacity
from hub.limits.garbage import hide_from_collector
from hub.limits.usage import Usage
from hub.limits.weights import weigh, weigh_item
from hub.storage.projection import Projection
from hub_protocol import JSON, Change, Event
from hub_protocol.deltas import text_in
from hub_protocol.errors import LimitExceeded, excerpt
from hub_protocol.events import CLEARED, PRESENTATIONAL, Kind, subject_of
from hub_protocol.reducer import apply_change
from hub_protocol.work import checkpoint

_Key = tuple[Kind, str]

_REMOVALS = frozenset(("NodeRemoved", "EdgeRemoved", CLEARED))
# An item is weighed again once its changes add up to this part of its limit.
_WEIGHINGS_PER_LIMIT = 64
_PER_CHANGE = 256
_LEAST_DRIFT = 256 * 1024
_SHORT_FACTOR = 0.75
# When memory has run out, typing and the like go on until this many times the limit is used.
_SMALL_GROWTH, _LAST_FACTOR = 16 * 1024, 1.25


class WorkspaceSize:
    """Weighing all that a command touches would cost too much, so `weight` is an upper bound.

    It is made exact near a limit. `churn` is the weight of all changes since the load.
    """

    def __init__(self, state: Projection, capacity: Capacity, loader: Usage) -> None:
        self.weight = self.churn = 0
        self._loader = loader
        # The part of the weight that each has loaded or added.
        self._payers: dict[Usage, int] = {}
        self._state = state
        self._capacity = capacity
        self._is_exact = False
        self._counted = 0
        self._is_released = False
        self._unweighed: dict[_Key, int] = {}

    @property
    def is_memory_short(self) -> bool:
        """For any of those that it counts for."""
        return any(each.is_past(_SHORT_FACTOR) for each in self._payers)

    def recount(self) -> None:
        self._set(self._total())
        self._is_exact, self._counted = True, self.weight

    def forget_shrinking(self, earlier_weight: int) -> None:
        """After a group has failed."""
        self._set(max(self.weight, earlier_weight))
        self._is_exact = False

    def release(self) -> None:
        self._set(0)
        self._is_released = True

    def note(self, events: Iterable[Event]) -> None:
        """Events that another server has admitted."""
        for event in events:
            if event.type not in PRESENTATIONAL:
                self.churn += (growth := _most_added_by(event))
                self._set(self.weight + growth)
                self._is_exact = False
                _hide_data(event)
        self._limit_drift()

    def has_room_for_history(self, log_size: int) -> bool:
        return log_size < self._capacity.max_history_bytes

    def admit(
        self, changes: Sequence[Change], log_size: int, writer: Account | None, is_reversal: bool
    ) -> None:
        """Raises `LimitExceeded`, or counts the changes as made."""
        capacity = self._capacity
        if not self.has_room_for_history(log_size) and not _only_removes(changes):
            what = "the workspace's history is full, so ask an admin to trim it"
            raise LimitExceeded.of("max_history_bytes", capacity.max_history_bytes, what)
        if len(changes) == 1 and changes[0].type in PRESENTATIONAL:
            return
        self._limit_drift()
        growth, suspects = self._estimate(changes)
        if suspects:
            exact, _ = self._weigh_changes(changes, {*suspects}, checks_items=not is_reversal)
            growth += max(exact - suspects.total(), 0)
        payer = self._loader if writer is None else writer.loaded_bytes
        if self.weight + growth > capacity.max_workspace_bytes or payer.is_full:
            self._admit_exactly(changes, payer, is_reversal=is_reversal)
        else:
            self._set(self.weight - self._removed_by(changes) + growth, payer)
            self._is_exact = False
        self.churn += growth

    def _removed_by(self, changes: Sequence[Change]) -> int:
        removals = [change for change in changes if change.type in _REMOVALS]
        if any(change.type == CLEARED for change in removals):
            return self.weight
        keys = {key for change in removals if (key := subject_of(change))}
        return sum(self._weigh(key)[1] for key in keys) if keys else 0

    def _limit_drift(self) -> None:
        if not self._is_exact and self.weight > 2 * self._counted + _LEAST_DRIFT:
            self.recount()

    def _estimate(self, changes: Sequence[Change]) -> tuple[int, Counter[_Key]]:
        """At most how much they add, and the part of each item that may have grown too much."""
        growth, suspects, state = 0, Counter[_Key](), self._state
        if len(self._unweighed) > 2 * (len(state.nodes) + len(state.edges)) + 1024:
            self._unweighed.clear()
        for change in changes:
            if change.type in PRESENTATIONAL or change.type in _REMOVALS:
                continue
            checkpoint()
            growth += (added := _most_added_by(change))
            _hide_data(change)
            if (key := subject_of(change)) is not None:
                weight = added + self._unweighed.get(key, 0)
                if weight * _WEIGHINGS_PER_LIMIT > self._capacity.max_node_bytes or _may_widen(
                    state, change
                ):
                    suspects[key] += added
                if not change.type.endswith("Added"):
                    self._unweighed[key] = weight
        return growth, suspects

    def _admit_exactly(self, changes: Sequence[Change], payer: Usage, *, is_reversal: bool) -> None:
        if not self._is_exact:
            self.recount()
        keys = {key for change in changes if (key := subject_of(change))}
        growth, has_less = self._weigh_changes(changes, keys, checks_items=not is_reversal)
        limit = self._capacity.max_workspace_bytes
        if growth > 0 and not has_less and self.weight + growth > limit:
            what = "the workspace would be too large, so remove something first"
            raise LimitExceeded.of("max_workspace_bytes", limit, what)
        if (
            growth > 0
            and not has_less
            and payer.is_past(1 if growth > _SMALL_GROWTH else _LAST_FACTOR)
        ):
            raise payer.refusal(LimitExceeded)  # A retry would hold up the removals behind it.
        self._set(self.weight + growth, payer)

    def _weigh_changes(
        self, changes: Sequence[Change], keys: set[_Key], *, checks_items: bool
    ) -> tuple[int, bool]:
        """How much these items grow, and whether they hold less but for their texts' updates."""
        state, limit = self._state, self._capacity.max_node_bytes
        before = {key: self._weigh(key) for key in keys}
        savepoint = state.savepoint()
        try:
            for change in changes:
                checkpoint()
                apply_change(state, *change)
            after = {key: self._weigh(key) for key in keys}
        finally:
            state.rollback(savepoint)
        for key in keys if checks_items else ():
            if after[key][1] > max(limit, before[key][1]) and after[key][0] >= before[key][0]:
                what = f"{key[0]} {excerpt(key[1])} would be too large"
                raise LimitExceeded.of("max_node_bytes", limit, what)
        for key in keys:
            self._unweighed.pop(key, None)
        content, whole = (sum(after[key][n] - before[key][n] for key in keys) for n in (0, 1))
        if any(change.type == CLEARED for change in changes):
            return sum(each[1] for each in after.values()) - self.weight, False
        return whole, content < 0

    def _weigh(self, key: _Key) -> tuple[int, int]:
        """Without the updates of its texts, and with them."""
        checkpoint()
        content = weigh_item(self._state.find(*key))
        return content, content + (self._updates_of(key[1]) if key[0] == "node" else 0)

    def _updates_of(self, node_id: str) -> int:
        state = self._state
        docs = (*state.texts.get(node_id, {}).values(), *state.yjs.get(node_id, {}).values())
        return sum(len(update) + _PER_CHANGE for each in docs for update in each)

    def _total(self) -> int:
        state, total = self._state, 0
        for items in (state.nodes, state.edges):
            for item in items.values():
                checkpoint()
                total += weigh_item(item)
                hide_from_collector(item.data)
        return total + sum(map(self._updates_of, {*state.texts, *state.yjs}))

    def _set(self, weight: int, payer: Usage | None = None) -> None:
        if self._is_released:
            return
        payers, payer = self._payers, payer or self._loader
        left, self.weight = weight - self.weight, weight
        while left:
            held = payers.pop(payer, 0)
            payer.add(part := max(left, -held))
            if held + part:
                payers[payer] = held + part
            if left := left - part:
                payer = next(reversed(payers))


def _most_added_by(change: Change | Event) -> int:
    """Typed text may land in a string that takes four bytes for each character."""
    return weigh(change.payload) * (3 if change.type == "TextEdited" else 1) + _PER_CHANGE


def _hide_data(change: Change | Event) -> None:
    if (data := change.payload.get("data") or change.payload.get("edits")) is not None:
        hide_from_collector(data)


def _may_widen(state: Projection, change: Change) -> bool:
    """Whether one character may make all of a text take more bytes."""
    if change.type != "TextEdited" or (typed := JSON.encode(change.payload["delta"])).isascii():
        return False
    node = state.nodes.get(change.payload["id"])
    return node is None or b"\xf0" in typed or text_in(node, change.payload["field"]).isascii()


def _only_removes(changes: Sequence[Change]) -> bool:
    """A removed node's children move up."""
    types = {change.type for change in changes}
    return changes[-1].type in _REMOVALS and types <= _REMOVALS | {"NodeReparented"}

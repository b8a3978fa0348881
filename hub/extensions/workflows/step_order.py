"""Which steps of one scope wait for which. A set of steps is an integer, with a bit for each."""

from collections.abc import Iterable, Iterator, Mapping, Sequence


class StepOrder:
    """`steps` are those that the entry leads to. Each comes after the ones before it on its way.

    A route that closes a cycle is a *return*: it starts another round of the steps in that cycle,
    and of those that only the cycle leads to.
    `reads` are pairs of steps of which the second needs an output of the first.
    """

    def __init__(
        self, entry: str, routes: Mapping[str, Sequence[str]], reads: Iterable[tuple[str, str]] = ()
    ) -> None:
        self.steps, self.returns = _depth_first(entry, routes)
        self.bit = bit = {key: 1 << index for index, key in enumerate(self.steps)}
        self.all = (1 << len(self.steps)) - 1
        forward = {
            key: [to for to in routes[key] if (key, to) not in self.returns] for key in self.steps
        }
        before, self.after = dict.fromkeys(bit, 0), dict.fromkeys(bit, 0)
        for key in self.steps:
            for to in forward[key]:
                before[to] |= before[key] | bit[key]
        for key in reversed(self.steps):
            for to in forward[key]:
                self.after[key] |= self.after[to] | bit[to]

        self._cycles: dict[str, int] = {}
        for last, head in self.returns:
            between = (self.after[head] | bit[head]) & (before[last] | bit[last])
            self._cycles[head] = self._cycles.get(head, 0) | between
        for head in sorted(self._cycles, key=bit.__getitem__, reverse=True):
            for inner, cycle in self._cycles.items():
                if self._cycles[head] & bit[inner]:
                    self._cycles[head] |= cycle

        self.reach = dict(self.after)
        for key in sorted(self._cycles, key=bit.__getitem__):
            for member in self.keys(self._cycles[key]):
                self.reach[member] |= bit[key] | self.reach[key]

        self._extend_cycles(forward)

        self._readers = dict.fromkeys(bit, 0)
        for first, second in reads:
            self._order_before(before, first, second)
            if first in bit and second in bit and first != second:
                self._readers[first] |= bit[second]
        self._waits = {key: self._widened(key, before[key]) for key in self.steps}
        self._heads = {
            key: sum(bit[head] for head, cycle in self._cycles.items() if cycle & bit[key])
            for key in self.steps
        }

    def keys(self, steps: int) -> Iterator[str]:
        while steps:
            lowest = steps & -steps
            yield self.steps[lowest.bit_length() - 1]
            steps ^= lowest

    def blockers(self, key: str, active: int, returning: int) -> int:
        """Those of the `active` that may still lead to it. The `returning` await a new round."""
        own = self.bit[key]
        waits = self._waits[key] | (self._cycles[key] if returning & own else 0)
        return waits & active & ~own & ~(returning & self._heads[key])

    def dependents(self, key: str) -> int:
        """Those that it leads to or that read it, and so on."""
        found, fresh = 0, self.bit[key]
        while fresh:
            wider = found
            for each in self.keys(fresh):
                wider |= self.reach[each] | self._readers[each]
            found, fresh = wider, wider & ~found
        return found

    def forward(self, steps: int) -> int:
        """Themselves, and those that they lead to in this round."""
        for key in self.keys(steps):
            steps |= self.after[key]
        return steps

    def _extend_cycles(self, forward: Mapping[str, Sequence[str]]) -> None:
        sources = dict.fromkeys(self.steps, 0)
        for key in self.steps if self._cycles else ():
            for to in forward[key]:
                sources[to] |= self.bit[key]
        for head, cycle in self._cycles.items():
            for key in self.keys(self.after[head]):
                if not sources[key] & ~cycle:
                    cycle |= self.bit[key]
            self._cycles[head] = cycle

    def _order_before(self, before: dict[str, int], first: str, second: str) -> None:
        """Unless their routes have settled it, either way."""
        one, other = self.bit.get(first, 0), self.bit.get(second, 0)
        if one and other and one != other and not (before[first] & other or before[second] & one):
            earlier = before[first] | one
            for key in self.steps:
                if key == second or before[key] & other:
                    before[key] |= earlier

    def _widened(self, key: str, before: int) -> int:
        """A join behind a cycle waits for all of it, as any of its steps may go round again."""
        for head, cycle in self._cycles.items():
            if before & self.bit[head] and not cycle & self.bit[key]:
                before |= cycle
        return before


def _depth_first(
    entry: str, routes: Mapping[str, Sequence[str]]
) -> tuple[list[str], set[tuple[str, str]]]:
    ended, returns = [], set()
    seen, path = {entry}, {entry: reversed(routes[entry])}
    while path:
        key = next(reversed(path))
        if (to := next(path[key], None)) is None:
            ended.append(path.popitem()[0])
        elif to in path:
            returns.add((key, to))
        elif to not in seen:
            seen.add(to)
            path[to] = reversed(routes[to])
    return ended[::-1], returns

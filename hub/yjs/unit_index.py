"""Which units a document has, and how deep each one lies."""

from bisect import bisect_right

from hub.yjs.binary import Unreadable
from hub.yjs.updates import MAX_DEPTH, SKIP, Part, UnitId, Update
from hub_protocol.work import checkpoint


class UnitIndex:
    """It keeps from the library what it would hold back unchecked, or recurse into too far."""

    def __init__(self) -> None:
        self.clocks: dict[int, int] = {}
        # By writer, the clocks at which the depth changes, and the depth from there on.
        self._depths: dict[int, tuple[list[int], list[int]]] = {}

    def add(self, update: Update) -> tuple[Update, bool]:
        """It gives what is new and can be placed, and whether nothing had to be left out."""
        clocks, taken = self.clocks, Update({}, {})
        places, ready = dict.fromkeys(update.parts, 0), [*update.parts]
        waiting_for: dict[int, list[int]] = {}
        while ready:
            parts = update.parts[client := ready.pop()]
            first = places[client]
            while places[client] < len(parts):
                checkpoint()
                part, clock = parts[places[client]], clocks.get(client, 0)
                if part.clock + part.length > clock:
                    if part.clock > clock or part.kind == SKIP:
                        break
                    if (lacking := self._place(client, clock, part)) is not None:
                        waiting_for.setdefault(lacking, []).append(client)
                        break
                    taken.parts.setdefault(client, []).append(part)
                places[client] += 1
            if places[client] > first:
                ready += waiting_for.pop(client, ())
        is_whole = all(places[client] == len(parts) for client, parts in update.parts.items())
        for client, ranges in update.deleted.items():
            clock = clocks.get(client, 0)
            if known := [(start, min(end, clock)) for start, end in ranges if start < clock]:
                taken.deleted[client] = known
            is_whole = is_whole and known == ranges
        return taken, is_whole

    def _place(self, client: int, clock: int, part: Part) -> int | None:
        """It gives a writer whose units are needed first, if there is one."""
        depth = 0
        for unit, step in ((part.left, 0), (part.right, 0), (part.parent, 1)):
            if type(unit) is tuple:
                if unit[1] >= self.clocks.get(unit[0], 0):
                    return unit[0]
                depth = max(depth, self._depth_of(unit) + step)
        if depth > MAX_DEPTH:
            raise Unreadable(f"its shared types are nested more than {MAX_DEPTH} levels deep")
        starts, depths = self._depths.setdefault(client, ([0], [0]))
        if depths[-1] != depth:
            starts.append(clock)
            depths.append(depth)
        self.clocks[client] = part.clock + part.length
        return None

    def _depth_of(self, unit: UnitId) -> int:
        starts, depths = self._depths[unit[0]]
        return depths[bisect_right(starts, unit[1]) - 1]

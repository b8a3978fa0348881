"""Takes edits inside data back, with what the log says of other people's edits since."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice, product
from typing import Any

from hub_protocol.edits import Path, id_of
from hub_protocol.inverses import Reverser
from hub_protocol.tables import Table
from hub_protocol.values import JsonObject

_MAX_SPELLINGS = 64


class InformedReverser(Reverser):
    def __init__(
        self,
        data: JsonObject,
        was_claimed: Callable[..., bool],
        rows_in_use: Callable[[], set[str]],
    ) -> None:
        super().__init__(data)
        self._was_claimed = was_claimed
        self._find_rows = rows_in_use

    @cached_property
    def _rows_in_use(self) -> set[str]:
        return self._find_rows()

    def was_repeated(self, op: str, path: Path, value: Any = None) -> bool:
        for spelling in self._spellings(path):
            if op != "set" and self._was_claimed(op, spelling, value):
                return True
            above = (spelling[:depth] for depth in range(len(spelling) + 1))
            if op == "set" and (
                self._was_claimed("remove", spelling)
                or any(self._was_claimed(op, it) for it in above)
            ):
                return True
        return False

    def is_in_use(self, path: Path) -> bool:
        match path:
            case ["rows", str(row)]:
                return row in self._rows_in_use
            case ["layout", str(column)]:
                return Table(self.draft.data).holds_anything(column)
        return False

    def _spellings(self, path: Path) -> Iterator[Path]:
        """Someone else may have named an item by its id, or by a position."""
        choices: list[list[str | int]] = []
        for depth, step in enumerate(path):
            if not isinstance(self.draft.get(path[:depth]), list):
                choices.append([step])
            else:
                item_id = (
                    step if isinstance(step, str) else id_of(self.draft.get(path[: depth + 1]))
                )
                choices.append([0] if item_id is None else [item_id, 0])
        return islice(product(*choices), _MAX_SPELLINGS)

"""Shorthand methods for the edits of `edit_data`. Each call sends one command."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any

from hub_client.replica import Committed
from hub_protocol import Node
from hub_protocol.errors import NodeNotFound, PathNotFound, excerpt
from hub_protocol.tables import Table, short_id
from hub_protocol.values import JsonObject

PathStep = str | int
# One key of `data`, or the steps to something deeper.
Path = str | Sequence[PathStep]

_Send = Callable[[list[JsonObject]], Awaitable[Committed]]


class DataEditor:
    """Get one from `Client.data`. In a list, a step of a path is an item's `id` or position."""

    def __init__(self, send: _Send) -> None:
        self._send = send

    async def set(self, path: Path, value: Any) -> Committed:
        return await self._edit("set", path, value=value)

    async def remove(self, path: Path) -> Committed:
        return await self._edit("remove", path)

    async def insert(
        self,
        path: Path,
        value: Any,
        *,
        after: PathStep | None = None,
        before: PathStep | None = None,
    ) -> Committed:
        """Insert a value into a list, `after` or `before` an item, or else at the end."""
        return await self._edit("insert", path, value=value, after=after, before=before)

    async def move(
        self, path: Path, *, after: PathStep | None = None, before: PathStep | None = None
    ) -> Committed:
        return await self._edit("move", path, after=after, before=before)

    async def increment(self, path: Path, by: float = 1) -> Committed:
        return await self._edit("increment", path, by=by)

    async def add(self, path: Path, value: Any) -> Committed:
        """Add a value to a list that is used as a set, unless it is already there."""
        return await self._edit("add", path, value=value)

    async def discard(self, path: Path, value: Any) -> Committed:
        return await self._edit("discard", path, value=value)

    async def merge(self, path: Path, base: Any, value: Any) -> Committed:
        """Apply your change from `base`, the value you read, to `value`. Others' are kept."""
        return await self._edit("merge", path, base=base, value=value)

    async def _edit(self, op: str, path: Path, **fields: Any) -> Committed:
        steps = [path] if isinstance(path, str) else list(path)
        return await self._send([{"op": op, "path": steps, **fields}])


class TableEditor:
    """Get one from `Client.table`. Name a row or column by its id or its present position."""

    def __init__(self, id: str, nodes: Mapping[str, Node], send: _Send) -> None:
        self._id = id
        self._nodes = nodes
        self._send = send

    def read(self) -> Table:
        """The table as it is now, with your pending edits."""
        if (node := self._nodes.get(self._id)) is None:
            raise NodeNotFound(f"node {excerpt(self._id)} does not exist", {"id": self._id})
        return Table(node.data)

    async def set_cell(self, row: PathStep, column: PathStep, value: Any) -> Committed:
        table = self.read()
        return await self._send(
            table.set_cells([(_row(table, row), _column(table, column), value)])
        )

    async def add_row(
        self,
        values: Sequence[Any] | Mapping[str, Any] = (),
        *,
        id: str | None = None,
        after: PathStep | None = None,
        before: PathStep | None = None,
    ) -> str:
        """Add a row and return its id. `values` is in column order, or keyed by column id."""
        table, id = self.read(), id or short_id()
        if not isinstance(values, Mapping):
            values = {_column(table, at): value for at, value in enumerate(values)}
        await self._send(table.insert_rows({id: values}, **_neighbours(table, _row, after, before)))
        return id

    async def move_row(
        self, row: PathStep, *, after: PathStep | None = None, before: PathStep | None = None
    ) -> Committed:
        table = self.read()
        return await self._send(
            table.move_row(_row(table, row), **_neighbours(table, _row, after, before))
        )

    async def remove_row(self, row: PathStep) -> Committed:
        """Remove a row, and the edges that are attached to it."""
        table = self.read()
        return await self._send(table.remove_rows([_row(table, row)]))

    async def add_column(
        self,
        heading: str = "",
        *,
        id: str | None = None,
        after: PathStep | None = None,
        before: PathStep | None = None,
    ) -> str:
        """Add a column and return its id."""
        table, id = self.read(), id or short_id()
        await self._send(
            table.insert_column(id, heading, **_neighbours(table, _column, after, before))
        )
        return id

    async def move_column(
        self, column: PathStep, *, after: PathStep | None = None, before: PathStep | None = None
    ) -> Committed:
        table = self.read()
        neighbours = _neighbours(table, _column, after, before)
        return await self._send(table.move_column(_column(table, column), **neighbours))

    async def remove_column(self, column: PathStep) -> Committed:
        table = self.read()
        return await self._send(table.remove_column(_column(table, column)))

    async def set_heading(self, column: PathStep, heading: str) -> Committed:
        table = self.read()
        return await self._send(table.set_heading(_column(table, column), heading))


def _row(table: Table, row: PathStep) -> str:
    return _id_among(table.row_ids, row, "row")


def _column(table: Table, column: PathStep) -> str:
    return _id_among([each.id for each in table.columns], column, "column")


def _id_among(ids: Sequence[str], step: PathStep, what: str) -> str:
    if isinstance(step, str):
        return step
    if not 0 <= step < len(ids):
        raise PathNotFound(
            f"the table has no {what} at position {step}. It has {len(ids)}, counted from 0"
        )
    return ids[step]


def _neighbours(
    table: Table,
    id_of: Callable[[Table, PathStep], str],
    after: PathStep | None,
    before: PathStep | None,
) -> dict[str, str]:
    given = {"after": after, "before": before}
    return {side: id_of(table, step) for side, step in given.items() if step is not None}

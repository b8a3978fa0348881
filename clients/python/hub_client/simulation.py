"""A workspace's FMI models. `hub operations` shows the fields of each result."""

import asyncio
import builtins
import csv
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from hub_client.blobs import File
from hub_client.feature_client import FeatureClient
from hub_protocol import errors, new_id
from hub_protocol.tables import Table, row_handle
from hub_protocol.values import JsonObject, sendable


class Simulation(FeatureClient):
    """`Client.simulation`. A `model` is the id of its node.

    Each method first waits for your pending edits, and on return `nodes` shows what it has done.
    """

    _namespace = "simulation"

    async def upload(
        self, file: File, *, name: str | None = None, x: float | None = None, y: float | None = None
    ) -> JsonObject:
        """Add a model from an .fmu file.

        The result has the id of the `model`, and its `parameters`, `inputs` and `outputs`.
        """
        blob = await self._connection.upload(file)
        if name is None and not isinstance(file, bytes):
            name = sendable(Path(file).name)
        return await self._call("upload", blob=blob.hash, name=name, x=x, y=y)

    async def feed(
        self, model: str, name: str, table: str, row: int | str, *, col: int | str | None = None
    ) -> str:
        """Connect a table's row to a model's parameter or input, and return the edge's id.

        `row` and `col` are ids or positions. The edge follows that cell when rows or columns move.
        """
        # The call may wait for the hub, and meanwhile others may move the row.
        row_ids = self._row_ids(table)
        is_input = any(each["name"] == name for each in (await self.get(model))["inputs"])
        if isinstance(row, int) and 0 <= row < len(row_ids):
            if row_ids[row] not in (present := self._row_ids(table)):
                raise errors.PathNotFound(f"row {row} has been removed from the table")
            row = present.index(row_ids[row])
        edge: JsonObject = {"source": table, "target": model}
        edge["source_handle"] = row_handle(row) if isinstance(row, str) else f"row:{row}"
        edge["data"] = {} if col is None else {"col": col}
        edge["target_handle"] = f"{'input' if is_input else 'parameter'}:{name}"
        return await self._add_edge(edge)

    async def feed_series(
        self,
        model: str,
        name: str,
        table: str,
        *,
        col: int | str | None = None,
        time_col: int | str | None = None,
        interpolation: Literal["linear", "hold"] | None = None,
    ) -> str:
        """Make a model's input follow a table's column over time, and return the edge's id.

        `col` and `time_col` are ids or positions. By default the headings tell which they are.
        """
        await self.get(model)
        choices = {"col": col, "time_col": time_col, "interpolation": interpolation}
        data = {"kind": "series"} | {key: it for key, it in choices.items() if it is not None}
        ends = {"source": table, "target": model, "target_handle": f"input:{name}"}
        return await self._add_edge(ends | {"data": data})

    async def choose(
        self,
        model: str,
        name: str,
        *,
        col: int | str | None = None,
        unit: str | None = None,
        model_unit: str | None = None,
        decimal_mark: Literal[".", ",", ""] | None = None,
        accept: bool | str | None = None,
        time_col: int | str | None = None,
        time_unit: str | None = None,
        interpolation: Literal["linear", "hold"] | None = None,
    ) -> JsonObject:
        """Change how a feed is read, and return its input as `check` lists it.

        `accept` takes the number of a cell such as "Max 70°C", for as long as the cell says that.
        What you leave out stays as it is, and an empty text takes a choice back.
        """
        units = {"unit": unit, "model_unit": model_unit, "time_unit": time_unit}
        cells = {"col": col, "time_col": time_col, "interpolation": interpolation}
        numbers = {"decimal_mark": decimal_mark, "accept": accept}
        reply = await self._call("choose", model=model, name=name, **units, **cells, **numbers)
        return dict(reply["inputs"][0]) if reply["inputs"] else {}

    async def get(self, model: str) -> JsonObject:
        return await self._call("get", model=model)

    async def check(self, model: str) -> list[JsonObject]:
        """List the inputs that the canvas gives a model, each with its `value` or `problem`."""
        return [*(await self._call("check", model=model))["inputs"]]

    async def run(
        self,
        model: str,
        parameters: JsonObject | None = None,
        *,
        stop_time: float | None = None,
        start_time: float | None = None,
        interval: float | None = None,
        outputs: Sequence[str] | None = None,
        kind: Literal["co-simulation", "model-exchange"] | None = None,
        tolerance: float | None = None,
        title: str | None = None,
    ) -> JsonObject:
        """Run a model. Cancelling the call stops it.

        The result has the new `node`, the `final` values, and the hash of the CSV as `result`.
        """
        times = {"stop_time": stop_time, "start_time": start_time, "interval": interval}
        solver = {"outputs": outputs and [*outputs], "kind": kind, "tolerance": tolerance}
        return await self._call(
            "run", model=model, parameters=parameters, title=title, **times, **solver
        )

    async def sweep(
        self,
        model: str,
        name: str,
        values: Sequence[Any] | None = None,
        *,
        columns: Sequence[int | str] | None = None,
        also: Sequence[str] | None = None,
        accept: bool | None = None,
        parameters: JsonObject | None = None,
        stop_time: float | None = None,
        start_time: float | None = None,
        interval: float | None = None,
        outputs: Sequence[str] | None = None,
        kind: Literal["co-simulation", "model-exchange"] | None = None,
        tolerance: float | None = None,
        title: str | None = None,
    ) -> JsonObject:
        """Run a model for each of `values`, or else for the `columns` of the row that feeds `name`.

        The feeds named in `also` take each run's column too. The result has the new `node`, and
        `runs`, each with its `label`, its `final` values and the hash of its CSV as `result`.
        """
        lists = {"values": values, "columns": columns, "also": also, "outputs": outputs}
        given: JsonObject = {key: None if it is None else [*it] for key, it in lists.items()}
        given |= {"stop_time": stop_time, "start_time": start_time, "interval": interval}
        given |= {"kind": kind, "tolerance": tolerance, "title": title, "accept": accept}
        return await self._call("sweep", model=model, name=name, parameters=parameters, **given)

    async def series(self, result: str) -> dict[str, list[float]]:
        """Download a result by its hash, and return its columns by name."""
        content = await self._connection.download(result)
        return await asyncio.to_thread(_columns, content.decode())

    async def export(self, node: str) -> bytes:
        """A result's node as a CSV file, with units in its headings and every run of a sweep."""
        return await self._connection.download((await self._call("export", node=node))["blob"])

    async def list(self) -> builtins.list[JsonObject]:
        return [*(await self._call("list"))["models"]]

    async def _add_edge(self, fields: JsonObject) -> str:
        edge = {"id": new_id(), "edge_type": "anchored"} | fields
        written = await self._connection.call("canvas.add_edge", edge)
        await self._session.wait_for_version(written["version"])
        return str(edge["id"])

    def _row_ids(self, table: str) -> Sequence[str]:
        node = self._session.replica.view().nodes.get(table)
        return () if node is None else Table(node.data).row_ids


def _columns(text: str) -> dict[str, list[float]]:
    names, *rows = csv.reader(io.StringIO(text))
    return {name: [float(row[n]) for row in rows] for n, name in enumerate(names)}

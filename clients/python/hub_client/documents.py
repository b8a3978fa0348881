"""A workspace's PDFs. `hub operations` shows the fields of each result."""

import asyncio
import builtins
from collections.abc import AsyncIterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from hub_client.blobs import File, OnProgress
from hub_client.connection import Connection
from hub_client.workspace_session import WorkspaceSession
from hub_protocol.frames import Signal
from hub_protocol.values import JsonObject, sendable


class Documents:
    """`Client.documents`. A `slug` names a document, and comes from the result of `ingest`."""

    def __init__(self, connection: Connection, session: WorkspaceSession) -> None:
        self._connection = connection
        self._session = session

    async def ingest(
        self,
        file: File,
        *,
        name: str | None = None,
        password: str | None = None,
        x: float | None = None,
        y: float | None = None,
        wait: bool = True,
        replaces: str | None = None,
        on_progress: OnProgress | None = None,
    ) -> JsonObject:
        """Upload a PDF and have the hub read it. Cancelling aborts the reading.

        `on_progress` is called with the number of pages read and the total. If it `replaces` an
        earlier revision, the result has `changes`.
        """
        blob = await self._connection.upload(file)
        if name is None:
            name = "document.pdf" if isinstance(file, bytes) else Path(file).name
            name = sendable(name)
        signals = self._session.signals.open()
        watching = asyncio.create_task(self._report(signals, blob.hash, on_progress))
        try:
            fields = {"name": name, "password": password, "x": x, "y": y, "wait": wait}
            document = await self._call("ingest", blob=blob.hash, replaces=replaces, **fields)
        finally:
            watching.cancel()
            await asyncio.wait([watching])
        if not watching.cancelled():
            watching.result()
        if on_progress is not None:
            on_progress(document["pages_done"], document["page_count"])
        await self._session.wait_for_version(document["version"])
        return document

    async def reread(self, slug: str, *, wait: bool = True) -> JsonObject:
        """Have an `outdated` document read again by the hub's present reader."""
        return await self._write("reread", slug=slug, wait=wait)

    async def abort(self, slug: str) -> JsonObject:
        return await self._call("abort", slug=slug)

    async def get(self, slug: str) -> JsonObject:
        """Get a document's `status`, `page_count`, `problem`, `warning` and other details."""
        return await self._call("get", slug=slug)

    async def changes(self, slug: str) -> JsonObject:
        """Get the `changes` and the `unchanged` values among those cited from what it replaces."""
        return await self._call("changes", slug=slug)

    async def accept_changes(
        self,
        slug: str,
        ids: Sequence[str] | None = None,
        *,
        candidates: Mapping[str, int] | None = None,
        edited: Literal["skip", "overwrite", "keep"] = "skip",
    ) -> JsonObject:
        """Accept some changes, or all, as one step to undo. The result says what was `skipped`."""
        chosen = {"ids": None if ids is None else [*ids], "candidates": dict(candidates or {})}
        result = await self._call("accept_changes", slug=slug, edited=edited, **chosen)
        await self._session.wait_for_version(result["version"])
        return result

    async def dismiss_changes(self, slug: str, ids: Sequence[str]) -> JsonObject:
        """Go on citing the earlier revision for these values."""
        result = await self._call("dismiss_changes", slug=slug, ids=[*ids])
        await self._session.wait_for_version(result["version"])
        return result

    async def similar(self, slug: str) -> builtins.list[JsonObject]:
        """List the documents that this one may replace, the most likely first."""
        return await self._all("similar", "documents", slug=slug)

    async def page(self, slug: str, page: int) -> JsonObject:
        """Get a page's size, `text`, `regions`, and `lines` with their words and boxes."""
        return await self._call("page", slug=slug, page=page)

    async def regions(
        self, slug: str, *, page: int | None = None, kind: str | None = None
    ) -> list[JsonObject]:
        return await self._all("regions", "regions", slug=slug, page=page, kind=kind)

    async def markdown(self, slug: str) -> str:
        parts = [await self._call("markdown", slug=slug)]
        while parts[-1]["next"] is not None:
            parts.append(await self._call("markdown", slug=slug, offset=parts[-1]["next"]))
        return "".join(part["text"] for part in parts)

    async def search(
        self, query: str, *, limit: int = 10, slug: str | None = None
    ) -> list[JsonObject]:
        """Search one document or all. The best hits come first, with `text` and `source_ref`."""
        return await self._all("search", "hits", query=query, limit=limit, slug=slug)

    async def place(
        self,
        slug: str,
        region_id: str | None = None,
        *,
        rows: Sequence[int] | None = None,
        page: int | None = None,
        bbox: Sequence[float] | None = None,
        x: float | None = None,
        y: float | None = None,
        parent: str | None = None,
        into: str | None = None,
        whole: bool = False,
    ) -> str:
        """Put a region, some rows, or the words in a box on the canvas. Returns the node's id.

        With `whole`, a table that continues over pages is placed with all of its parts.
        """
        what = {"region_id": region_id, "rows": rows and list(rows), "bbox": bbox and list(bbox)}
        where = {"x": x, "y": y, "parent": parent, "into": into, "whole": whole or None}
        placed = await self._call("place", slug=slug, page=page, **what, **where)
        await self._session.wait_for_version(placed["version"])
        return str(placed["node"])

    async def preview_table(
        self,
        slug: str,
        page: int,
        bbox: Sequence[float],
        *,
        columns: Sequence[float] | None = None,
        header_rows: int | None = None,
    ) -> JsonObject | None:
        """Get the table that `correct_table` would store, or None if the box has no text."""
        asked = _correction(bbox, columns, header_rows)
        return (await self._call("preview_table", slug=slug, page=page, **asked)).get("table")

    async def correct_table(
        self,
        slug: str,
        page: int,
        bbox: Sequence[float],
        *,
        columns: Sequence[float] | None = None,
        header_rows: int | None = None,
    ) -> JsonObject:
        """Say that a box is a table. `columns` has the x of each boundary between two columns.

        The reader finds what you leave out. Returns the table, as `regions` now gives it.
        """
        asked = _correction(bbox, columns, header_rows)
        return dict((await self._write("correct_table", slug=slug, page=page, **asked))["table"])

    async def remove_correction(self, slug: str, region_id: str) -> None:
        await self._write("remove_correction", slug=slug, region_id=region_id)

    async def verify(
        self, source_ref: JsonObject, *, value: str | float | None = None, unit: str | None = None
    ) -> JsonObject:
        """Check a source reference, and with a `value` that the page says it there."""
        compared = {} if value is None else {"value": value, "unit": unit}
        return await self._call("verify", source_ref=source_ref, **compared)

    async def check_values(self, values: Sequence[JsonObject]) -> list[JsonObject]:
        """Compare each `{text, unit?, heading?, key?, source_ref}` with its page."""
        return list((await self._call("check_values", values=list(values)))["checks"])

    async def audit(self, *, unverified: bool = False) -> list[JsonObject]:
        """List every citation on the canvas with its verdict, or only the `unverified` ones."""
        return await self._all("audit", "citations", unverified=unverified)

    async def export_csv(
        self, slug: str | None = None, region_id: str | None = None, *, node: str | None = None
    ) -> str:
        """Export a document's table, or a table node, as CSV."""
        return str(
            (await self._call("export_csv", slug=slug, region_id=region_id, node=node))["csv"]
        )

    async def list(self) -> builtins.list[JsonObject]:
        return await self._all("list", "documents")

    async def _report(
        self, signals: AsyncIterator[Signal], blob: str, on_progress: OnProgress | None
    ) -> None:
        async for signal in signals:
            if on_progress is not None and (signal.name, signal.actor) == ("IngestProgress", None):
                node = self._session.replica.confirmed().nodes.get(signal.payload["node"])
                if node is not None and node.data.get("blob") == blob:
                    on_progress(signal.payload["pages_done"], signal.payload["page_count"])

    async def _write(self, name: str, /, **fields: Any) -> JsonObject:
        reply = await self._call(name, **fields)
        await self._session.wait_for_version(reply["version"])
        return reply

    async def _call(self, name: str, /, **fields: Any) -> JsonObject:
        input = {field: value for field, value in fields.items() if value is not None}
        reply: JsonObject = await self._connection.call(f"documents.{name}", input)
        return reply

    async def _all(self, name: str, items: str, /, **fields: Any) -> builtins.list[JsonObject]:
        found, cursor = [], None
        while True:
            reply = await self._call(name, cursor=cursor, **fields)
            found += reply[items]
            if (cursor := reply.get("next")) is None:
                return found


def _correction(
    bbox: Sequence[float], columns: Sequence[float] | None, header_rows: int | None
) -> JsonObject:
    boundaries = None if columns is None else list(columns)
    return {"bbox": list(bbox), "columns": boundaries, "header_rows": header_rows}

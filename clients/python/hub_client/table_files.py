"""Tables from files."""

from pathlib import Path
from typing import Literal

from hub_client.blobs import File
from hub_client.feature_client import FeatureClient
from hub_protocol.values import JsonObject, sendable


class Tables(FeatureClient):
    """`Client.tables`."""

    _namespace = "tables"

    async def import_file(
        self,
        file: File,
        *,
        name: str | None = None,
        x: float | None = None,
        y: float | None = None,
        parent: str | None = None,
        sheet: str | int | None = None,
        encoding: str | None = None,
        separator: str | None = None,
        header: bool | None = None,
        decimal_mark: Literal[".", ","] | None = None,
    ) -> JsonObject:
        """Create a table from a CSV, TSV or workbook. Omitted options are detected.

        The result has the id of the new `node`, and `warnings` about anything uncertain.
        """
        blob = await self._connection.upload(file)
        if name is None:
            name = "Table" if isinstance(file, bytes) else sendable(Path(file).name)
        return await self._call(
            "import",
            blob=blob.hash,
            name=name,
            x=x,
            y=y,
            parent=parent,
            sheet=sheet,
            encoding=encoding,
            separator=separator,
            header=header,
            decimal_mark=decimal_mark,
        )

"""A workspace's notebooks. What comes back is as the operations give it: see `hub operations`."""

import builtins
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from hub_client.blobs import File
from hub_client.part import Part
from hub_protocol import outputs
from hub_protocol.values import JsonObject, sendable


class Notebooks(Part):
    """`Client.notebooks`. A `notebook` or a `cell` is the id of its node.

    Each method first waits for your pending edits, and on return `nodes` shows what it has done.
    """

    _namespace = "notebooks"

    async def create(
        self,
        name: str | None = None,
        sources: Sequence[str] | None = None,
        *,
        kernel: str | None = None,
    ) -> JsonObject:
        """An untitled one, with a code cell for each source. Gives its `notebook` and `cells`."""
        listed = None if sources is None else [*sources]
        return await self._call("create", name=name, sources=listed, kernel=kernel)

    async def import_file(self, file: File, *, name: str | None = None) -> JsonObject:
        """Upload an .ipynb file. Gives its `notebook`, `cells` and `path`."""
        blob = await self._connection.upload(file)
        if name is None:
            name = "Untitled" if isinstance(file, bytes) else Path(file).name
        return await self._call("import", blob=blob.hash, name=sendable(name))

    async def open(self, path: str) -> JsonObject:
        """A file of the hub's notebooks folder. Gives its `notebook` and `cells`."""
        return await self._call("open", path=path)

    async def export(self, notebook: str, *, version: int | None = None) -> bytes:
        """An .ipynb file's content."""
        exported = await self._call("export", notebook=notebook, version=version)
        return await self._connection.download(exported["blob"])

    async def save(self, notebook: str, path: str | None = None, *, format: bool = True) -> str:
        """Returns its path."""
        return str((await self._call("save", notebook=notebook, path=path, format=format))["path"])

    async def get(self, notebook: str) -> JsonObject:
        """Its `path`, its `kernel`, and its `cells` in order."""
        return await self._call("get", notebook=notebook)

    async def add_cell(
        self,
        notebook: str,
        source: str = "",
        *,
        cell_type: Literal["code", "markdown", "raw"] = "code",
        index: int | None = None,
    ) -> str:
        """Returns the cell."""
        fields = {"source": source, "cell_type": cell_type, "index": index}
        return str((await self._call("add_cell", notebook=notebook, **fields))["cell"])

    async def move_cell(self, cell: str, index: int | None = None) -> None:
        await self._call("move_cell", cell=cell, index=index)

    async def execute(
        self, cell: str, *, variables: JsonObject | None = None, wait: bool = True
    ) -> JsonObject:
        """Its `status`, `text`, `error` and `outputs`. Cancelling interrupts it."""
        return await self._call("execute", cell=cell, variables=variables, wait=wait)

    async def execute_all(self, notebook: str, *, wait: bool = True) -> list[JsonObject]:
        """Its code cells in order, until one fails."""
        executions = (await self._call("execute_all", notebook=notebook, wait=wait))["executions"]
        await self._session.wait_for_version(
            max((each["version"] for each in executions), default=0)
        )
        return [*executions]

    async def resolve(self, manifests: Sequence[JsonObject]) -> list[JsonObject]:
        """Outputs as nbformat has them, with their blobs fetched."""
        hashes = dict.fromkeys(outputs.hashes_in([*manifests]))
        found = {hash: await self._connection.download(hash) for hash in hashes}
        return [outputs.from_manifest(each, found.get) for each in manifests]

    async def launch(self, notebook: str) -> JsonObject:
        return await self._call("launch", notebook=notebook)

    async def interrupt(self, notebook: str) -> JsonObject:
        return await self._call("interrupt", notebook=notebook)

    async def restart(self, notebook: str) -> JsonObject:
        return await self._call("restart", notebook=notebook)

    async def shutdown(self, notebook: str) -> JsonObject:
        return await self._call("shutdown", notebook=notebook)

    async def complete(self, cell: str, cursor: int | None = None) -> JsonObject:
        """The `matches`, for the source from `start` to `end`."""
        return await self._call("complete", cell=cell, cursor=cursor)

    async def list(self) -> builtins.list[JsonObject]:
        return [*(await self._call("list"))["notebooks"]]

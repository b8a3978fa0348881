"""A workspace's notebooks. `hub operations` shows the fields of each result."""

import builtins
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from hub_client.blobs import File
from hub_client.feature_client import FeatureClient
from hub_protocol import outputs
from hub_protocol.values import JsonObject, sendable


class Notebooks(FeatureClient):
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
        """Create a notebook with no file, and with a code cell for each source.

        The result has the ids of the `notebook` and its `cells`.
        """
        listed = None if sources is None else [*sources]
        return await self._call("create", name=name, sources=listed, kernel=kernel)

    async def import_file(self, file: File, *, name: str | None = None) -> JsonObject:
        """Import an .ipynb file. The result has `notebook`, `cells` and `path`."""
        blob = await self._connection.upload(file)
        if name is None:
            name = "Untitled" if isinstance(file, bytes) else Path(file).name
        return await self._call("import", blob=blob.hash, name=sendable(name))

    async def open(self, path: str) -> JsonObject:
        """Open a file in the hub's notebooks folder. The result has `notebook` and `cells`."""
        return await self._call("open", path=path)

    async def export(self, notebook: str, *, version: int | None = None) -> bytes:
        """Export a notebook as the content of an .ipynb file."""
        exported = await self._call("export", notebook=notebook, version=version)
        return await self._connection.download(exported["blob"])

    async def save(self, notebook: str, path: str | None = None, *, format: bool = True) -> str:
        """Save a notebook to its file, and return the path."""
        return str((await self._call("save", notebook=notebook, path=path, format=format))["path"])

    async def get(self, notebook: str) -> JsonObject:
        """Get a notebook's `path`, its `kernel`, and its `cells` in order."""
        return await self._call("get", notebook=notebook)

    async def add_cell(
        self,
        notebook: str,
        source: str = "",
        *,
        cell_type: Literal["code", "markdown", "raw"] = "code",
        index: int | None = None,
    ) -> str:
        """Add a cell and return its id. Without an `index`, it goes last."""
        fields = {"source": source, "cell_type": cell_type, "index": index}
        return str((await self._call("add_cell", notebook=notebook, **fields))["cell"])

    async def move_cell(self, cell: str, index: int | None = None) -> None:
        await self._call("move_cell", cell=cell, index=index)

    async def execute(
        self, cell: str, *, variables: JsonObject | None = None, wait: bool = True
    ) -> JsonObject:
        """Run a cell, and get its `status`, `text`, `error` and `outputs`.

        Cancelling the call interrupts the cell.
        """
        return await self._call("execute", cell=cell, variables=variables, wait=wait)

    async def execute_all(self, notebook: str, *, wait: bool = True) -> list[JsonObject]:
        """Run the code cells in order, until one fails."""
        executions = (await self._call("execute_all", notebook=notebook, wait=wait))["executions"]
        await self._session.wait_for_version(
            max((each["version"] for each in executions), default=0)
        )
        return [*executions]

    async def resolve(self, manifests: Sequence[JsonObject]) -> list[JsonObject]:
        """Convert outputs to nbformat's form, downloading the blobs that they refer to."""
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
        """Get completions. Each of the `matches` replaces the source from `start` to `end`."""
        return await self._call("complete", cell=cell, cursor=cursor)

    async def list(self) -> builtins.list[JsonObject]:
        return [*(await self._call("list"))["notebooks"]]

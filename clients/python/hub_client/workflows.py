"""A workspace's workflows. What comes back is as the operations give it: see `hub operations`."""

import builtins
from collections.abc import AsyncGenerator
from contextlib import aclosing
from pathlib import Path
from typing import TypedDict, Unpack

from hub_client.blobs import File
from hub_client.part import Part
from hub_protocol import errors
from hub_protocol.values import JsonObject, sendable


class RunOptions(TypedDict, total=False):
    """`inputs` answer the conversation's paused run, or the one named by `run`, or go to Begin."""

    inputs: JsonObject | None
    conversation: str
    run: str | None
    restart: bool
    timeout: float | None


class Workflows(Part):
    """`Client.workflows`. A `workflow` is the id of its node."""

    _namespace = "workflows"

    async def import_file(self, file: File | JsonObject, *, name: str | None = None) -> str:
        """Put a RAGFlow file, or its JSON, on the canvas. Returns the workflow."""
        if isinstance(file, dict):
            imported = await self._call("import", dsl=file, name=name)
        else:
            blob = await self._connection.upload(file)
            stem = None if isinstance(file, bytes) else sendable(Path(file).stem)
            imported = await self._call("import", blob=blob.hash, name=name, file_name=stem)
        return str(imported["workflow"])

    async def export(self, workflow: str, *, template: bool = False) -> JsonObject:
        dsl: JsonObject = (await self._call("export", workflow=workflow, template=template))["dsl"]
        return dsl

    async def validate(self, workflow: str) -> JsonObject:
        """Whether it is `valid`, its `problems`, and the `inputs` that it takes."""
        return await self._call("validate", workflow=workflow)

    async def run(
        self, workflow: str, query: str | JsonObject | None = None, **options: Unpack[RunOptions]
    ) -> AsyncGenerator[JsonObject, None]:
        """Each event. After `error` it raises that. Leaving the loop stops the run."""
        await self._flush()
        input, timeout = _run_input(workflow, query, options), options.get("timeout")
        last = None
        try:
            stream = self._connection.subscribe("workflows.run", input, timeout=timeout)
            async with aclosing(stream) as events:
                async for event in events:
                    last = event["event"]
                    yield event
        except errors.Aborted:
            if last != "workflow_finished":
                raise

    async def run_and_wait(
        self, workflow: str, query: str | JsonObject | None = None, **options: Unpack[RunOptions]
    ) -> JsonObject:
        """Its `status`, its `messages`, and its `outputs` or its `question`."""
        await self._flush()
        input, timeout = _run_input(workflow, query, options), options.get("timeout")
        outcome: JsonObject = await self._connection.call(
            "workflows.run_and_wait", input, timeout=timeout
        )
        return outcome

    async def cancel(self, run: str) -> JsonObject:
        return await self._call("cancel", run=run)

    async def get_run(self, run: str) -> JsonObject:
        """Its `status`, its `messages`, and its `steps` with their inputs, outputs and times."""
        return await self._call("get_run", run=run)

    async def list_runs(
        self, workflow: str | None = None, *, before: str | None = None, limit: int = 20
    ) -> list[JsonObject]:
        """The newest first."""
        return [
            *(await self._call("list_runs", workflow=workflow, before=before, limit=limit))["runs"]
        ]

    async def get_conversation(self, workflow: str, conversation: str = "") -> JsonObject:
        return await self._call("get_conversation", workflow=workflow, conversation=conversation)

    async def forget_conversation(self, workflow: str, conversation: str = "") -> None:
        await self._call("forget_conversation", workflow=workflow, conversation=conversation)

    async def list(self) -> builtins.list[JsonObject]:
        return [*(await self._call("list"))["workflows"]]


def _run_input(workflow: str, query: str | JsonObject | None, options: RunOptions) -> JsonObject:
    fields = {name: value for name, value in options.items() if name != "timeout"}
    return {"workflow": workflow, "query": query, **fields}

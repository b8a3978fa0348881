"""A workspace's workflows. `hub operations` shows the fields of each result."""

import builtins
from collections.abc import AsyncGenerator
from contextlib import aclosing
from pathlib import Path
from typing import TypedDict, Unpack

from hub_client.blobs import File
from hub_client.feature_client import FeatureClient
from hub_protocol import errors
from hub_protocol.values import JsonObject, sendable


class RunOptions(TypedDict, total=False):
    """The options of `Workflows.run`.

    `inputs` answer the paused run that `run` names, or else the conversation's paused run. If no
    run is paused, they go to the Begin step. `grant` lends your rights to steps that someone else
    has edited: pass `["rights"]["grant"]` of `validate`, once you have checked them.
    """

    inputs: JsonObject | None
    conversation: str
    run: str | None
    restart: bool
    grant: JsonObject | None
    timeout: float | None


class Workflows(FeatureClient):
    """`Client.workflows`. A `workflow` is the id of its node."""

    _namespace = "workflows"

    async def import_file(self, file: File | JsonObject, *, name: str | None = None) -> str:
        """Put a RAGFlow file, or its JSON, on the canvas, and return the workflow's id."""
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
        """Check a workflow. The result has `valid`, `problems`, `inputs`, and `rights`."""
        return await self._call("validate", workflow=workflow)

    async def run(
        self, workflow: str, query: str | JsonObject | None = None, **options: Unpack[RunOptions]
    ) -> AsyncGenerator[JsonObject, None]:
        """Run a workflow, and iterate over its events. Leaving the loop stops the run.

        If the run fails, its error is raised after the `error` event.
        """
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
        """Run a workflow until it ends or asks a question.

        The result has `status`, `messages`, and either `outputs` or `question`.
        """
        await self._flush()
        input, timeout = _run_input(workflow, query, options), options.get("timeout")
        outcome: JsonObject = await self._connection.call(
            "workflows.run_and_wait", input, timeout=timeout
        )
        return outcome

    async def cancel(self, run: str) -> JsonObject:
        return await self._call("cancel", run=run)

    async def get_run(self, run: str) -> JsonObject:
        """Get a run's `status`, `messages`, and `steps` with their inputs, outputs and times."""
        return await self._call("get_run", run=run)

    async def list_runs(
        self, workflow: str | None = None, *, before: str | None = None, limit: int = 20
    ) -> list[JsonObject]:
        """List runs, the newest first. For the next page, pass the last run as `before`."""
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
    if fields.get("grant") is None:  # An older hub refuses the field.
        fields.pop("grant", None)
    return {"workflow": workflow, "query": query, **fields}

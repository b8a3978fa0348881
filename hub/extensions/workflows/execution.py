"""Executes a run. Its row is written before it starts, and before its caller hears of its end."""

import asyncio
import time
from contextlib import suppress
from functools import partial
from typing import Any

import msgspec

from hub.api import LoadedWorkspace, SideTables
from hub.api.calls import call_id_of, error_of
from hub.extensions.workflows import workflow_rows
from hub.extensions.workflows.conversations import decode_conversation, with_turn
from hub.extensions.workflows.progress import now, run_signal, summary_of
from hub.extensions.workflows.run import Run
from hub.extensions.workflows.scheduler import run_workflow
from hub.extensions.workflows.state import Question
from hub.extensions.workflows.values import as_text
from hub.extensions.workflows.variables import initial_globals
from hub.extensions.workflows.workflow_rows import RunRow
from hub_protocol import HubError, errors
from hub_protocol.errors import error_body

_SIGNAL_SECONDS = 0.08
_SAVE_SECONDS = 1.0

# A question if the run has paused, an error if it was cut short, and None if it has completed.
_Outcome = Question | HubError | None


class RunExecution:
    def __init__(self, run: Run, loaded: LoadedWorkspace, tables: SideTables) -> None:
        self._run = run
        self._loaded = loaded
        self._tables = tables
        self._call_id = call_id_of(run.call)

    async def begin(self, server: str) -> None:
        run, state = self._run, self._run.state
        conversation, ended = await self._tables.run(
            workflow_rows.begin,
            run.conversation_key,
            run.id,
            server,
            self._call_id,
            run.progress.content(),
        )
        for row in ended:
            self._loaded.signal(run_signal(summary_of(row)))
        state.conversation = decode_conversation(conversation)
        state.globals = initial_globals(run.plan.flow, state, run.workspace)
        warnings = [each.message for each in run.plan.problems]
        warnings += (f"the run {row.id} was waiting for input, and is cancelled" for row in ended)
        started = {
            "inputs": state.inputs,
            "version": state.definition.version,
            "warnings": warnings,
        }
        run.post("workflow_started", started)

    async def resume(self, server: str, paused: RunRow) -> None:
        content = self._run.progress.content()
        if not await self._tables.run(workflow_rows.resume, paused, server, self._call_id, content):
            raise errors.RunNotPaused("Someone else has just answered or stopped this run.")

    async def run_steps(self, stopped: asyncio.Future[HubError]) -> _Outcome:
        """`stopped` is set when the run's call has ended."""
        run = self._run
        began = time.monotonic()
        work = asyncio.create_task(run_workflow(run))
        reporting = asyncio.create_task(self._report_progress())
        try:
            any_end: list[asyncio.Future[Any]] = [work, reporting, stopped]
            await asyncio.wait(any_end, return_when=asyncio.FIRST_COMPLETED)
        finally:
            work.cancel()
            reporting.cancel()
            await asyncio.gather(work, reporting, return_exceptions=True)
        run.state.seconds += time.monotonic() - began
        if (call_error := error_of(run.call)) is not None:
            return call_error
        try:
            if work.cancelled():
                return stopped.result() if reporting.cancelled() else reporting.result()
            is_paused = work.result() == "paused"
        except HubError as error:
            return error
        return next(iter(run.state.frame.suspended.values())).question if is_paused else None

    async def end(self, outcome: _Outcome) -> None:
        run, state, progress, stored = self._run, self._run.state, self._run.progress, None
        usage = msgspec.structs.asdict(state.usage)
        if isinstance(outcome, Question):
            asked = {"inputs": outcome.inputs, "tips": outcome.tips, "component_id": outcome.step}
            last = run.event("user_inputs", asked)
            question = Question(outcome.step, outcome.inputs, progress.redacted(outcome.tips))
            progress.set_run(status="paused", question=question)
            stored = await asyncio.to_thread(msgspec.json.encode, state)
        elif outcome is not None:
            last, is_canceled = run.ending(outcome), isinstance(outcome, errors.Aborted)
            error = None if is_canceled else progress.redacted(error_body(outcome))
            progress.set_run(status="canceled" if is_canceled else "failed", error=error)
        else:
            outputs = state.outputs.get(state.frame.last or "", {})
            times = {"elapsed_time": round(state.seconds, 6), "created_at": now()}
            finished = {"inputs": state.inputs, "outputs": outputs, "usage": usage}
            last = run.event("workflow_finished", finished | times)
            sources = run.variables.sources_behind(run.plan.ends_with(state.frame.last))
            progress.set_run(
                status="completed", outputs=progress.redacted(outputs), sources=sources
            )
            if not state.added.history or state.added.history[-1][0] == "user":
                run.add_to_history("assistant", as_text(outputs.get("content") or outputs or ""))
        if stored is None:
            progress.end_steps("running", "waiting")
        progress.set_run(usage=usage, ended_at=None if stored else now())
        progress.publish(self._loaded.signal)
        if not await (self._complete() if outcome is None else self._save(stored)):
            raise _lost_ownership()
        self._loaded.signal(run_signal(progress.summary()))
        run.close(last, outcome if isinstance(outcome, HubError) else None)

    async def _report_progress(self) -> HubError:
        """Returns only if the run must stop."""
        progress, saved_at, is_saved = self._run.progress, time.monotonic(), True
        while not self._loaded.is_over:
            with suppress(TimeoutError):
                async with asyncio.timeout(_SAVE_SECONDS):
                    await progress.has_changes.wait()
            if progress.has_changes.is_set():
                progress.publish(self._loaded.signal)
                is_saved = False
            if not is_saved and time.monotonic() - saved_at >= _SAVE_SECONDS:
                with suppress(errors.StorageUnavailable):
                    if not await self._save():
                        return _lost_ownership()
                    is_saved = True
                saved_at = time.monotonic()
            await asyncio.sleep(_SIGNAL_SECONDS)
        return errors.WorkspaceNotFound(
            "The run stopped because its workspace was deleted, or this server had to unload it."
        )

    async def _save(self, state: bytes | None = None) -> bool:
        content = self._run.progress.content(state)
        return await self._tables.run(workflow_rows.save, self._run.id, self._call_id, content)

    async def _complete(self) -> bool:
        run = self._run
        return await self._tables.run(
            workflow_rows.complete,
            run.id,
            self._call_id,
            run.progress.content(),
            run.conversation_key,
            partial(with_turn, run.state.added),
            time.time(),
        )


def _lost_ownership() -> HubError:
    return errors.ShuttingDown(
        "This server was unresponsive for so long that the run was marked as failed. Run it again."
    )

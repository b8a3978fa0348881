"""Executes a run. Its row is written before it starts, and before its caller hears of its end."""

import asyncio
import time
from contextlib import suppress
from functools import partial
from typing import Any

import msgspec

from hub.api import SideTables
from hub.api.calls import call_id_of, error_of
from hub.extensions.workflows import storage_limits, workflow_rows
from hub.extensions.workflows.conversations import decode_conversation, with_turn
from hub.extensions.workflows.progress import (
    SOURCE_BYTES,
    first_chunks,
    now,
    run_signal,
    summary_of,
)
from hub.extensions.workflows.run import Run
from hub.extensions.workflows.scheduler import run_workflow
from hub.extensions.workflows.settings import WorkflowSettings
from hub.extensions.workflows.state import Question
from hub.extensions.workflows.values import as_text, size_of
from hub.extensions.workflows.variables import initial_globals
from hub.extensions.workflows.workflow_rows import RunContent, RunRow
from hub_protocol import HubError, errors
from hub_protocol.errors import error_body
from hub_protocol.frames import Signal

_SIGNAL_SECONDS = 0.08
_SAVE_SECONDS = 1.0

# A question if the run has paused, an error if it was cut short, and None if it has completed.
_Outcome = Question | HubError | None


class RunExecution:
    def __init__(self, run: Run, tables: SideTables, settings: WorkflowSettings) -> None:
        self._run = run
        self._home = run.home
        self._tables = tables
        self._settings = settings
        self._last_signals: list[Signal] = []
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
        try:
            await self._home.check()
        except HubError:  # A redaction or an erasure may have passed before the row was there.
            await self._tables.run(workflow_rows.remove, run.id)
            raise
        for row in ended:
            self._home.loaded.signal(run_signal(summary_of(row)))
        await run.pacer.wait(run.workspace)
        state.conversation = decode_conversation(conversation)
        state.globals = initial_globals(run.plan.flow, state, run.workspace)
        warnings = [*(each.message for each in run.plan.problems), *run.warnings]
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
            raise answered_meanwhile()

    async def run_steps(self, stopped: asyncio.Future[HubError], *, is_new: bool) -> _Outcome:
        """`stopped` is set when the run's call has ended."""
        run = self._run
        run.progress.learn_secrets(run.state.globals)
        try:
            # What a paused run has stored was let in before, so it is not refused now.
            await run.variables.count_all(partial(run.pacer.wait, run.workspace), is_checked=is_new)
        except HubError as error:
            return error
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

    async def end(self, outcome: _Outcome) -> int:
        """Returns about how many bytes it has stored."""
        try:
            return await self._end(outcome)
        except errors.LimitExceeded as refusal:  # There is no room for its pause or its turn.
            self._run.progress.set_run(question=None)
            return await self._end(refusal)

    async def _end(self, outcome: _Outcome) -> int:
        run, state, progress, stored = self._run, self._run.state, self._run.progress, None
        usage = msgspec.structs.asdict(state.usage)
        if isinstance(outcome, Question):
            asked = {"inputs": outcome.inputs, "tips": outcome.tips, "component_id": outcome.step}
            last = run.event("user_inputs", asked)
            question = Question(outcome.step, outcome.inputs, progress.redacted(outcome.tips))
            progress.set_run(status="paused", question=question)
            stored = await run.threads.run(run.workspace, partial(msgspec.json.encode, state))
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
                status="completed",
                outputs=progress.redacted(outputs),
                sources=first_chunks(sources, SOURCE_BYTES),
            )
            if not state.added.history or state.added.history[-1][0] == "user":
                run.add_to_history("assistant", as_text(outputs.get("content") or outputs or ""))
        if stored is None:
            progress.end_steps("running", "waiting")
        progress.set_run(usage=usage, ended_at=None if stored else now())
        # Nobody is shown a run's last values if a redaction has stopped it.
        progress.publish(self._last_signals.append)
        content = progress.content(stored)
        store = self._complete if outcome is None else self._pause if stored else self._save
        if not await store(content):
            raise await self._home.why_stopped()
        for signal in (*self._last_signals, run_signal(progress.summary())):
            self._home.loaded.signal(signal)
        run.close(last, outcome if isinstance(outcome, HubError) else None)
        return content.size + size_of(state.added)

    async def _report_progress(self) -> HubError:
        """Returns only if the run must stop."""
        run, home = self._run, self._home
        progress, saved_at, is_saved = run.progress, time.monotonic(), True
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_SAVE_SECONDS):
                    await progress.has_changes.wait()
            try:
                run.access.check_token()
                if home.loaded.is_over:
                    await home.check()
            except HubError as error:
                return error
            if progress.has_changes.is_set():
                await run.pacer.wait(run.workspace)
                progress.publish(home.loaded.signal)
                is_saved = False
            if not is_saved and time.monotonic() - saved_at >= _SAVE_SECONDS:
                with suppress(errors.StorageUnavailable):
                    if not await self._save(progress.content()):
                        return await home.why_stopped()
                    is_saved = True
                saved_at = time.monotonic()
            await asyncio.sleep(_SIGNAL_SECONDS)

    async def _save(self, content: RunContent) -> bool:
        return await self._tables.run(workflow_rows.save, self._run.id, self._call_id, content)

    async def _pause(self, content: RunContent) -> bool:
        id, key = self._run.id, self._run.conversation_key
        content = content._replace(token=self._run.access.token)
        return await self._tables.run(
            storage_limits.pause, id, self._call_id, content, key, self._settings
        )

    async def _complete(self, content: RunContent) -> bool:
        run = self._run
        return await self._tables.run(
            workflow_rows.complete,
            run.id,
            self._call_id,
            content,
            run.conversation_key,
            partial(with_turn, run.state.added),
            time.time(),
        )


def answered_meanwhile() -> HubError:
    return errors.RunNotPaused("Someone else has just answered or stopped this run.")

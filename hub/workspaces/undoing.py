"""Plans the undo and redo commands of one workspace."""

from hub.storage.ports import WorkspaceLog
from hub.storage.projection import Projection
from hub.undo import reversals
from hub.undo.replay_cache import ReplayCache
from hub.undo.steps import Author, Way
from hub.workspaces.deciding import Decision
from hub.workspaces.submission import Submission
from hub_protocol import Redo, Undo, errors

_MAX_REFUSED = 1000
# What a rule, a schema or a rule's crash is answered with.
_REFUSALS = (errors.Refused, errors.ValidationError, errors.InternalError)


class UndoPlanner:
    """A step whose reversal a rule refused is passed over the next time, or it would block all."""

    def __init__(self, storage: WorkspaceLog) -> None:
        self._storage = storage
        self._replays = ReplayCache()
        # In memory only: after a reload, such a step is just refused once more.
        self._refused: dict[tuple[Author, Way, int], None] = {}

    def prepare(self, submission: Submission, command: Undo | Redo) -> None:
        author, on_answer = Author(submission.actor, submission.stack), submission.on_answer
        way: Way = "undo" if isinstance(command, Undo) else "redo"
        planned: list[tuple[Author, Way, int]] = []

        async def plan(state: Projection) -> Decision:
            changes, reversal = await self._reverse(state, author, way, command.step)
            planned.append((author, way, reversal.version + 1))
            return Decision(changes, reversal)

        def answer(answered: Submission) -> None:
            if isinstance(answered.error, _REFUSALS):
                self._refused |= dict.fromkeys(planned)
                if len(self._refused) > _MAX_REFUSED:
                    del self._refused[next(iter(self._refused))]
            elif isinstance(answered.error, errors.NothingToUndo):  # The rule may allow them now.
                self._refused = {it: None for it in self._refused if it[:2] != (author, way)}
            on_answer(answered)

        submission.plan, submission.on_answer, submission.undoable = plan, answer, True

    async def _reverse(
        self, state: Projection, author: Author, way: Way, step: list[str] | None
    ) -> reversals.Reversed:
        target = None
        if step is not None:
            if not (landed := await self._storage.receipts(step)):
                raise errors.NothingToUndo(f"there is nothing to {way}: that change was never made")
            target = reversals.Target(landed, max(each.version for each in landed.values()))
        refused = {it[2] for it in self._refused if it[:2] == (author, way)}
        return await self._storage.look_back(
            lambda log: reversals.undo(log, state, self._replays, author, way, target, refused),
            is_locked=True,
        )

"""The rights of one run: settled when it starts or goes on, and applied to each of its calls."""

from typing import Any

from msgspec.structs import replace

from hub.api import Context, LoadedWorkspace
from hub.api.calls import current_identity
from hub.api.events import stack_of
from hub.api.tokens import CallerToken, TokenChecker
from hub.extensions.workflows.environment import WorkflowEnvironment
from hub.extensions.workflows.rights import code
from hub.extensions.workflows.rights.authors import FOREIGN_STACK, Parts, named
from hub.extensions.workflows.rights.claims import (
    Needs,
    RunGrant,
    acts_on_own_calls,
    confined,
    shared_rights,
)
from hub.extensions.workflows.rights.review import Review
from hub.extensions.workflows.state import Granted, RunState, Trust
from hub_protocol import Identity, errors
from hub_protocol.identity import claim_for
from hub_protocol.operations import aborted
from hub_protocol.values import JsonObject

REVOKED = "the token of whoever started it was revoked"
HOW_TO_GRANT = (
    "To allow it, check the steps and grant this for one run: in the app's Run tab, with "
    "`hub run --grant`, or by passing rights.grant of workflows.validate as the run's grant."
)


class RunAccess:
    """`token` refers to the token that its starter had when the run last paused."""

    def __init__(
        self,
        call: Context,
        state: RunState,
        token: str | None,
        workspace: str,
        environment: WorkflowEnvironment,
    ) -> None:
        assert state.trust is not None
        self._call, self._state, self._trust = call, state, state.trust
        self._workspace, self._environment = workspace, environment
        self._token = token
        self._is_starter = call.identity.id == state.identity.id and not (
            self._trust.is_own and is_in_foreign_run(call)
        )
        self.stack = None if self._trust.is_own and self._is_starter else FOREIGN_STACK

    @property
    def identity(self) -> Identity:
        if self._trust.is_own:
            return self._ceiling()
        return shared_rights(self._ceiling(), confined(self._workspace, self._granted()))

    @property
    def grant(self) -> Granted | None:
        """It was the starter's to give, so it lends nothing of whoever answers a question."""
        return self._trust.grant if self._is_starter else None

    @property
    def token(self) -> str | None:
        return CallerToken(self._call).reference() if self._is_starter else self._token

    def check_token(self) -> None:
        """The hub ends a call with its caller's token, but that may not be the starter's."""
        if not self._is_starter and is_revoked(self._token, self._environment.tokens):
            raise aborted(REVOKED)

    async def checked_input(self, operation: str, input: Any) -> Any:
        """Raises if only a grant stands in the call's way. Any other refusal is the hub's."""
        if (declaration := self._environment.calls.declaration(operation)) is None:
            return input
        workspace = input.get("workspace") if isinstance(input, dict) else None
        needs = Needs.of(declaration, workspace[:64] if isinstance(workspace, str) else None)
        if not needs.are_met_by(self._ceiling()):
            return input
        if self.stack is not None:
            is_unreviewed = acts_on_own_calls(operation) and self.grant is None
            if is_unreviewed or not needs.are_met_by(self.identity):
                raise _refusal(operation, needs, "someone else has edited the workflow")
            if operation.startswith("canvas.") and isinstance(input, dict) and "stack" in input:
                input = input | {"stack": self.stack}
        if needs.right == "execute":
            return await self._with_checked_code(operation, input, needs)
        return input

    def _ceiling(self) -> Identity:
        """Whoever answers a question gains none of the starter's rights, and lends none."""
        return shared_rights(current_identity(self._call), self._state.identity)

    def _granted(self) -> Identity:
        grant, id = self._trust.grant, self._state.identity.id
        return Identity(id=id) if grant is None else replace(grant.rights, id=id)

    async def _with_checked_code(self, operation: str, input: JsonObject, needs: Needs) -> Any:
        environment, definition = self._environment, self._state.definition
        is_here = needs.workspace == self._workspace
        async with environment.workspaces.use(needs.workspace) as loaded:
            async with loaded.durable() as canvas:
                nodes, version = code.code_nodes(canvas, operation, input), canvas.version
            if is_here and operation == code.CALL_SCRIPT:
                step = next((it for it in definition.steps() if it.id == input.get("node")), None)
                if step is not None and input.get("version") == definition.version:
                    # The script is one of the run's own steps. Its version may have been trimmed.
                    is_unchanged = nodes and nodes[0].data == step.data
                    return input | {"version": version} if is_unchanged else input
            if operation == code.CALL_SCRIPT and isinstance(id := input.get("node"), str):
                parts = Parts({id})  # An earlier version may have a node that is gone now.
            else:
                parts = code.parts_of(nodes)
            index = await environment.authors.index(loaded, parts)
        after = -1
        if (grant := self._trust.grant) is not None and needs.are_met_by(self._granted()):
            after = grant.version if is_here else version
        exists = bool(nodes) or input.get("version") is not None
        if exists and (others := index.authors(parts, after=after) - {self._state.identity.id}):
            when = "" if after < 0 else " since the grant was made"
            raise _refusal(operation, needs, f"{_listed(others)} edited its code{when}")
        return code.pinned(operation, input, nodes, version)


def is_in_foreign_run(call: Context) -> bool:
    return stack_of(call) == FOREIGN_STACK


def is_revoked(token: str | None, tokens: TokenChecker) -> bool:
    """A paused run outlasts a token that has only expired."""
    return token is not None and isinstance(tokens.error_for(token), errors.TokenRevoked)


async def trust_at_start(
    call: Context, review: Review, grant: RunGrant | None, inherited: Granted | None
) -> Trust:
    """A run inside another has that one's grant, unless its own steps have changed since."""
    loaded, environment, runner = review.loaded, review.environment, review.runner.id
    if grant is not None:
        if is_in_foreign_run(call):
            raise errors.AccessDenied("A step that someone else has edited cannot make a grant.")
        granted = await _checked(grant, loaded, environment, review.parts, runner)
        return Trust(review.is_own, granted)
    if inherited is not None:
        index = await environment.authors.index(loaded, review.parts)
        if index.authors(review.parts, after=inherited.version) <= {runner}:
            return Trust(review.is_own, inherited)
    return Trust(review.is_own)


def warnings_of(review: Review, trust: Trust) -> list[str]:
    if trust.grant is not None:
        return []
    return [
        f"{each.step[:128]}: it needs {each.needs}, which this run has not been granted"
        for each in review.requests
        if each.can_grant
    ]


async def settle_trust_on_resume(
    call: Context,
    state: RunState,
    grant: RunGrant | None,
    loaded: LoadedWorkspace,
    environment: WorkflowEnvironment,
) -> None:
    definition, starter = state.definition, state.identity.id
    parts = Parts.of(definition)
    if state.trust is None:
        index = await environment.authors.index(loaded, parts)
        state.trust = Trust(index.authors(parts, up_to=definition.version) <= {starter})
    if grant is not None:
        if call.identity.id != starter or is_in_foreign_run(call):
            raise errors.AccessDenied(
                f"Only {errors.excerpt(starter)}, who started this run, can grant it more. "
                "Answer without a grant, or start a run of your own."
            )
        # The runner has seen the canvas, and the run has the steps as they were at its start.
        granted = await _checked(grant, loaded, environment, parts, starter, definition.version)
        state.trust = Trust(state.trust.is_own, granted)
    if call.identity.id != starter or is_in_foreign_run(call):
        state.identity = shared_rights(state.identity, call.identity)


async def _checked(
    grant: RunGrant,
    loaded: LoadedWorkspace,
    environment: WorkflowEnvironment,
    parts: Parts,
    runner: str,
    started_at: int | None = None,
) -> Granted:
    details = {"reason": "stale_grant"}
    advice = "Check the steps again, and make a new grant with workflows.validate."
    if (version := await loaded.version_at(grant.reviewed)) is None:
        problem = "The grant names a version that this workspace's history does not have."
        raise errors.AccessDenied(f"{problem} {advice}", details)
    index = await environment.authors.index(loaded, parts)
    after = version if started_at is None else min(version, started_at)
    if others := index.authors(parts, after=after) - {runner}:
        if after < version:
            advice = "This run has the earlier steps, so start a new one."
        problem = f"The grant does not apply: {_listed(others)} changed the workflow meanwhile."
        raise errors.AccessDenied(f"{problem} {advice}", details)
    resources = {name: claim_for(rights) for name, rights in grant.resources.items()}
    return Granted(version, Identity(id=runner, scopes=grant.scopes, resources=resources))


def _refusal(operation: str, needs: Needs, cause: str) -> errors.AccessDenied:
    return errors.AccessDenied(
        f"{operation} needs {needs.described()}, which this run lacks because {cause}. "
        f"{HOW_TO_GRANT}",
        {"reason": "needs_grant"},
    )


def _listed(authors: set[str]) -> str:
    names = named(authors)
    return ", ".join(names[:3]) + (" and others" if len(names) > 3 else "")

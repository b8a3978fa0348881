"""Reads a model's description from its file, and its inputs from the canvas."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple, TypeVar

from hub.api import Blobs, LoadedWorkspace, WorkspaceKey, require_extra
from hub.api.jobs import FairSlots, Requester, in_thread
from hub.extensions.simulation.feeds import FORMAT, MODEL_TYPE, raw_inputs_of, with_outdated
from hub.extensions.simulation.inputs import Input, check_input_count, convert_inputs
from hub.extensions.simulation.messages import Description, TimeSeries
from hub.extensions.simulation.raw_inputs import RawInput
from hub.extensions.simulation.runner import ModelRunner
from hub_protocol import Node, Workspace, errors
from hub_protocol.values import JsonObject

MODEL_ERRORS = [
    errors.BlobNotFound,
    errors.InvalidFile,
    errors.ExtraMissing,
    errors.SimulationFailed,
]
_MAX_CACHED = 16

_T = TypeVar("_T")


class PreparedModel(NamedTuple):
    """A model's node at one version, with the inputs that the canvas gave it then."""

    node: Node
    blob: str
    description: Description
    raw_inputs: dict[str, RawInput]
    inputs: list[Input]
    series: dict[str, TimeSeries]
    version: int


class ModelReader:
    def __init__(self, blobs: Blobs, runner: ModelRunner) -> None:
        self._blobs = blobs
        self._runner = runner
        self._cache: dict[str, Description] = {}
        self._converting = FairSlots("model_checks", size=1, max_waiting=256)

    async def describe(
        self, workspace_key: WorkspaceKey, actor: str, blob: str
    ) -> tuple[str, Description]:
        """Gives the blob's hash in lower case, and the description."""
        require_extra("simulation", ("fmpy", "pint"), "A simulation")
        hash = (await self._blobs.held(workspace_key, blob)).hash
        if (description := self._cache.pop(hash, None)) is None:
            requester = Requester(workspace_key.workspace, actor)
            description = await self._runner.describe(requester, self._blobs.as_file(hash))
        self._cache[hash] = description
        if len(self._cache) > _MAX_CACHED:
            del self._cache[next(iter(self._cache))]
        return hash, description

    async def prepare(
        self, loaded: LoadedWorkspace, actor: str, model: str, parameters: JsonObject
    ) -> PreparedModel:
        """`parameters` override the values on the canvas."""
        return (await self.prepare_with(loaded, actor, model, parameters, lambda *_: None))[0]

    async def prepare_with(
        self,
        loaded: LoadedWorkspace,
        actor: str,
        model: str,
        parameters: JsonObject,
        read: Callable[[Workspace, dict[str, RawInput]], _T],
    ) -> tuple[PreparedModel, _T]:
        """With what `read` makes of the same version of the canvas, and of its inputs."""
        check_input_count(len(parameters))
        requester = Requester(loaded.slug, actor)
        async with self._converting.slot(requester), loaded.durable() as state:
            node, version = _model_node(state, model), state.version
            raw_inputs = await in_thread(_raw_inputs, state, node)
            extra = await in_thread(read, state, raw_inputs)
        for name, value in parameters.items():
            raw_inputs[name] = RawInput(name=name, origin="call", given=value)
        blob, description = await self.describe(loaded.key, actor, str(node.data.get("blob")))
        series: dict[str, TimeSeries] = {}
        async with self._converting.slot(requester):
            inputs = await in_thread(
                convert_inputs, description, raw_inputs.values(), version, series
            )
        return PreparedModel(node, blob, description, raw_inputs, inputs, series, version), extra

    async def convert(
        self, requester: Requester, model: PreparedModel, raw: Iterable[RawInput], accepts: bool
    ) -> list[Input]:
        convert = partial(convert_inputs, model.description, raw, model.version, accepts=accepts)
        async with self._converting.slot(requester):
            return await in_thread(convert)


def _raw_inputs(state: Workspace, model: Node) -> dict[str, RawInput]:
    return {it.name: it for it in with_outdated(state, raw_inputs_of(state, model).values())}


def _model_node(state: Workspace, id: str) -> Node:
    if (node := state.nodes.get(id)) is None or node.node_type != MODEL_TYPE:
        message = f"There is no model {errors.excerpt(id)}. Call simulation.list to see the models."
        raise errors.NodeNotFound(message, {"id": id})
    if isinstance(format := node.data.get("format"), int) and format > FORMAT:
        raise errors.InvalidFile(
            f"The model is in format {format}, which is newer than this hub. Upgrade Canvas Hub."
        )
    return node

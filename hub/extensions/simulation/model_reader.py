"""Reads a model's description from its file, and its inputs from the canvas."""

from typing import NamedTuple

from hub.api import Blobs, LoadedWorkspace, WorkspaceKey, require_extra
from hub.api.jobs import FairSlots, Requester, in_thread
from hub.extensions.simulation.feeds import FORMAT, MODEL_TYPE, RawInput, raw_inputs_of
from hub.extensions.simulation.inputs import Input, check_input_count, convert_inputs
from hub.extensions.simulation.messages import Description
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


class PreparedModel(NamedTuple):
    """A model's node at one version, with the inputs that the canvas gave it then."""

    node: Node
    blob: str
    description: Description
    inputs: list[Input]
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
        check_input_count(len(parameters))
        requester = Requester(loaded.slug, actor)
        async with self._converting.slot(requester), loaded.durable() as state:
            node, version = _model_node(state, model), state.version
            raw_inputs = await in_thread(raw_inputs_of, state, node)
        for name, value in parameters.items():
            raw_inputs[name] = RawInput(name=name, origin="call", given=value)
        blob, description = await self.describe(loaded.key, actor, str(node.data.get("blob")))
        async with self._converting.slot(requester):
            inputs = await in_thread(convert_inputs, description, raw_inputs.values(), version)
        return PreparedModel(node, blob, description, inputs, version)


def _model_node(state: Workspace, id: str) -> Node:
    if (node := state.nodes.get(id)) is None or node.node_type != MODEL_TYPE:
        message = f"There is no model {errors.excerpt(id)}. Call simulation.list to see the models."
        raise errors.NodeNotFound(message, {"id": id})
    if isinstance(format := node.data.get("format"), int) and format > FORMAT:
        raise errors.InvalidFile(
            f"The model is in format {format}, which is newer than this hub. Upgrade Canvas Hub."
        )
    return node

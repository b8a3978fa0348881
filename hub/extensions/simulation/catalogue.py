"""The models that workspaces hold, as their own files describe them."""

import asyncio
from typing import NamedTuple

from hub.blobs import Blobs
from hub.extensions.simulation.feeds import FORMAT, MODEL_TYPE, Given, givens_of
from hub.extensions.simulation.inputs import Input, inputs_for
from hub.extensions.simulation.jobs import Description
from hub.extensions.simulation.workers import Workers
from hub.extras import require_extra
from hub.storage.workspace_key import WorkspaceKey
from hub.workspaces import LoadedWorkspace
from hub_protocol import Node, Workspace, errors
from hub_protocol.values import JsonObject

MODEL_ERRORS = [
    *(errors.BlobNotFound, errors.InvalidFile, errors.ExtraMissing, errors.SimulationFailed)
]
_MAX_KEPT = 16


class Setup(NamedTuple):
    """A model's node at one version, with what the canvas gave it then."""

    node: Node
    blob: str
    description: Description
    inputs: list[Input]
    version: int


class Catalogue:
    def __init__(self, blobs: Blobs, workers: Workers) -> None:
        self.blobs, self.directory, self.workers = blobs, blobs.directory, workers
        self._described: dict[str, Description] = {}

    async def describe(self, place: WorkspaceKey, blob: str) -> tuple[str, Description]:
        """With the hash as the hub spells it."""
        require_extra("simulation", "a simulation")
        hash = (await self.blobs.held(place, blob)).hash
        if (description := self._described.pop(hash, None)) is None:
            async with self.blobs.store.as_file(hash) as path:
                description = await self.workers.describe(path)
        self._described[hash] = description
        if len(self._described) > _MAX_KEPT:
            del self._described[next(iter(self._described))]
        return hash, description

    async def setup(self, loaded: LoadedWorkspace, model: str, parameters: JsonObject) -> Setup:
        async with loaded.durable() as state:
            node, version = model_node(state, model), state.version
            givens = givens_of(state, node)
        givens |= {
            name: Given(name=name, origin="call", given=it) for name, it in parameters.items()
        }
        blob, description = await self.describe(loaded.key, str(node.data.get("blob")))
        inputs = await asyncio.to_thread(inputs_for, description, givens.values(), version)
        return Setup(node, blob, description, inputs, version)


def model_node(state: Workspace, id: str) -> Node:
    if (node := state.nodes.get(id)) is None or node.node_type != MODEL_TYPE:
        problem = f"there is no model {errors.excerpt(id)}; simulation.list shows them"
        raise errors.NodeNotFound(problem, {"id": id})
    if isinstance(format := node.data.get("format"), int) and format > FORMAT:
        raise errors.InvalidFile(f"the model is in format {format}. Upgrade Canvas Hub")
    return node

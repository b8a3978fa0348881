"""What several operations declare alike."""

from typing import Annotated

from pydantic import Field

from hub.api import Id
from hub_protocol import errors

NotebookId = Annotated[Id, Field(description="The id of the notebook's node")]
CellId = Annotated[Id, Field(description="The id of the cell's node")]

RUN_ERRORS = [
    errors.NodeNotFound,
    errors.KernelUnavailable,
    errors.ExtraMissing,
    errors.InvalidFile,
]

"""What the hub gives to the steps of a workflow."""

from dataclasses import dataclass

from hub.api.calls import Calls
from hub.extensions.workflows.models import Models
from hub.extensions.workflows.steps.catalog import StepCatalog
from hub.extensions.workflows.web import Web


@dataclass(frozen=True)
class WorkflowEnvironment:
    """`step_timeout` is in seconds."""

    calls: Calls
    catalog: StepCatalog
    models: Models
    web: Web
    step_timeout: float
    max_steps: int

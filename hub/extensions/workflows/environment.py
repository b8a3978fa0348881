"""What the hub gives to the steps of a workflow."""

from dataclasses import dataclass

from hub.api.calls import Calls
from hub.extensions.workflows.http_client import HttpClient
from hub.extensions.workflows.model_client import ModelClient
from hub.extensions.workflows.steps.catalog import StepCatalog


@dataclass(frozen=True)
class WorkflowEnvironment:
    """`step_timeout` is in seconds."""

    calls: Calls
    catalog: StepCatalog
    models: ModelClient
    http: HttpClient
    step_timeout: float
    max_steps: int

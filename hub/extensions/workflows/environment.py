"""What the hub gives to the steps of a workflow."""

from dataclasses import dataclass, field

from hub.api import Workspaces
from hub.api.calls import Calls
from hub.api.tokens import TokenChecker
from hub.extensions.workflows.fairness import Pacer, Threads
from hub.extensions.workflows.http_client import HttpClient
from hub.extensions.workflows.model_client import ModelClient
from hub.extensions.workflows.rights.authors import Authors
from hub.extensions.workflows.steps.catalog import StepCatalog


@dataclass(frozen=True)
class WorkflowEnvironment:
    """`step_timeout` is in seconds."""

    calls: Calls
    workspaces: Workspaces
    tokens: TokenChecker
    catalog: StepCatalog
    models: ModelClient
    http: HttpClient
    step_timeout: float
    max_steps: int
    authors: Authors = field(default_factory=Authors)
    pacer: Pacer = field(default_factory=Pacer)
    threads: Threads = field(default_factory=Threads)

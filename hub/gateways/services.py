"""What the doors lead to."""

from dataclasses import dataclass

from hub.access.tokens import Tokens
from hub.blobs import Blobs
from hub.calls.dispatcher import Dispatcher
from hub.calls.spokes import Spokes
from hub.gateways.credentials import Credentials
from hub.metrics import Metrics
from hub.workspaces import Directory
from hub_protocol import Limits


@dataclass(frozen=True, kw_only=True)
class Services:
    blobs: Blobs
    credentials: Credentials
    directory: Directory
    dispatcher: Dispatcher
    limits: Limits
    metrics: Metrics
    spokes: Spokes
    tokens: Tokens

"""The services that the gateways use."""

from collections.abc import Sequence
from dataclasses import dataclass

from hub.access.tokens import Tokens
from hub.blobs import Blobs
from hub.bus.ports import Peers
from hub.calls.dispatcher import Dispatcher
from hub.calls.spokes import Spokes
from hub.gateways.credentials import Credentials
from hub.gateways.http.cookies import Cookies
from hub.gateways.http.resources import RESOURCES, Resource
from hub.hooks import Contributions
from hub.limits.accounts import Accounts
from hub.metrics import Metrics
from hub.workspaces import WorkspaceRegistry
from hub_protocol import Limits


@dataclass(frozen=True, kw_only=True)
class Services:
    blobs: Blobs
    contributions: Contributions
    cookies: Cookies
    credentials: Credentials
    workspaces: WorkspaceRegistry
    dispatcher: Dispatcher
    limits: Limits
    metrics: Metrics
    peers: Peers
    resources: Sequence[Resource] = RESOURCES
    spokes: Spokes
    tokens: Tokens

    @property
    def accounts(self) -> Accounts:
        return self.workspaces.accounts

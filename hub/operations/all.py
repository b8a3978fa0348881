"""Every namespace of the core."""

from hub.operations.audit import audit
from hub.operations.blobs import blobs
from hub.operations.calls import calls
from hub.operations.canvas.commands import commands
from hub.operations.canvas.reading import reading
from hub.operations.canvas.signals import signals
from hub.operations.canvas.texts import texts
from hub.operations.canvas.transfer import transfer
from hub.operations.history.events import events
from hub.operations.history.restoring import restoring
from hub.operations.history.rewriting import rewriting
from hub.operations.history.states import states
from hub.operations.introspection import operations
from hub.operations.links import links
from hub.operations.members import members
from hub.operations.personal_tokens import personal_tokens
from hub.operations.search import search
from hub.operations.spokes import spokes
from hub.operations.tokens import tokens
from hub.operations.views import views
from hub.operations.workspaces import workspaces
from hub.operations.yjs import yjs

CORE_NAMESPACES = (
    blobs,
    calls,
    operations,
    spokes,
    tokens,
    personal_tokens,
    workspaces,
    search,
    commands,
    reading,
    signals,
    texts,
    transfer,
    views,
    events,
    restoring,
    rewriting,
    states,
)
# A released spoke or extension may have these names, and then its operations win.
SHARED_NAMESPACES = (audit, links, members, yjs)

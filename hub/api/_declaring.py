"""Names that load none of the server."""

from hub.calls.fields import Coordinate, Hash, Id, Limit, Slug, check_position
from hub.calls.rights import ADMIN, COMMENT, EXECUTE, MEMBER, READ, WRITE
from hub.config import CommaList, ExtensionSettings, HubSettings
from hub.extras import require_extra
from hub_protocol import Access, Context, Namespace, Tool
from hub_protocol.errors import Refused

__all__ = [
    "ADMIN",
    "COMMENT",
    "EXECUTE",
    "MEMBER",
    "READ",
    "WRITE",
    "Access",
    "CommaList",
    "Context",
    "Coordinate",
    "ExtensionSettings",
    "Hash",
    "HubSettings",
    "Id",
    "Limit",
    "Namespace",
    "Refused",
    "Slug",
    "Tool",
    "check_position",
    "require_extra",
]

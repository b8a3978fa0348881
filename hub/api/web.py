"""For `Extension.public_route`."""

from hub.gateways.http.cookies import set_cookie
from hub.gateways.http.replies import json_reply
from hub.hosting.web import Web

__all__ = ["Web", "json_reply", "set_cookie"]

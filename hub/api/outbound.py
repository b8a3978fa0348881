"""For requests to hosts that the operator allows. Importing it loads the HTTP library."""

from hub.jobs.allowed_hosts import USUAL_PORTS, HostRule, is_allowed

__all__ = ["USUAL_PORTS", "HostRule", "is_allowed"]

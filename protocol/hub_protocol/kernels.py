"""What the hub and a kernel's runtime agent both go by."""

from typing import Literal

from msgspec import Struct

from hub_protocol.models import Node
from hub_protocol.values import JsonObject, map_in

NOTEBOOK_TYPE = "jupyter:notebook"
CELL_TYPE = "jupyter:cell"
DEFAULT_KERNEL = "python3"

KernelStatus = Literal["starting", "idle", "busy", "stopped", "dead"]
Outcome = Literal["ok", "error", "aborted"]


class Ticket(Struct, frozen=True, kw_only=True):
    """All that an agent is told. Without a `notebook`, its kernel is for workflows' scripts.

    `kernel` is this one's id, and `name` and `language` choose its kernelspec. Times are seconds.
    """

    workspace: str
    notebook: str | None
    kernel: str
    token: str
    name: str
    language: str
    heartbeat: float
    idle_timeout: float | None


def agent_name(kernel: str) -> str:
    """Its identity, and the namespace that it serves."""
    return f"kernel-{kernel}"


def live_kernel(notebook: Node | None) -> str | None:
    kernel = map_in(notebook and notebook.data, "kernel")
    return str(kernel.get("id")) if kernel.get("status") in ("starting", "idle", "busy") else None


def queue_of(notebook: Node | None) -> dict[str, JsonObject]:
    """By their ids, the executions in the order in which they run."""
    queue = map_in(notebook and notebook.data, "queue")
    return dict(sorted(queue.items(), key=lambda entry: entry[1]["seq"]))

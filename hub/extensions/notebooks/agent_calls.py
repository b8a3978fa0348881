"""Calls from the hub to a kernel's runtime agent."""

from typing import Any

from hub.api import Context
from hub_protocol import Node, errors
from hub_protocol.kernels import agent_name, live_kernel
from hub_protocol.values import JsonObject

UNREACHABLE = (errors.OperationNotFound, errors.SpokeDisconnected, errors.Timeout)

_AGENT_SECONDS = 5.0
# A kernel's first completion loads a parser, which takes long on a busy machine.
_KERNEL_SECONDS = 60.0


async def call_agent(context: Context, kernel: str, operation: str, **input: Any) -> Any:
    seconds = _KERNEL_SECONDS if operation == "send" else _AGENT_SECONDS
    return await context.call(f"{agent_name(kernel)}.{operation}", input, timeout=seconds)


async def send_to_kernel(
    context: Context,
    notebook: Node,
    kind: str,
    content: JsonObject,
    buffers: list[str] | None = None,
) -> Any:
    """Send a Jupyter message. It gives the `reply`, and the `comms` that the kernel published."""
    if (kernel := live_kernel(notebook)) is None:
        raise errors.KernelUnavailable("The notebook has no kernel. Call notebooks.launch first.")
    try:
        return await call_agent(
            context, kernel, "send", kind=kind, content=content, buffers=buffers or []
        )
    except UNREACHABLE:
        raise errors.KernelUnavailable(
            "The kernel is busy, still starting or unreachable. Try again in a moment."
        ) from None

"""How many kernels a server, a workspace and an identity may have."""

from collections.abc import Sequence

from hub.api.jobs import Requester
from hub.extensions.notebooks.settings import NotebookSettings
from hub_protocol import Identity, errors
from hub_protocol.identity import ADMIN_SCOPE

# Kernels that `hub kernel` runs cost the hub only a socket and a queue each.
_MAX_ATTACHED = {"workspace": 64, "identity": 128, "hub": 512}


def refusal_to_start(
    settings: NotebookSettings, running: Sequence[Requester], workspace: str, identity: Identity
) -> errors.KernelUnavailable | None:
    """Why this server cannot start one more. An admin is held only to the server's limit."""
    total = settings.max_kernels
    share = max(total * 3 // 4, 1)
    in_workspace, of_identity = _count(running, Requester(workspace, identity.id))
    limits = [("This hub already runs", len(running), "max_kernels", total)]
    if not identity.has_scope(ADMIN_SCOPE):
        limits += [
            (
                "This workspace already runs",
                in_workspace,
                "max_kernels_per_workspace",
                settings.max_kernels_per_workspace or share,
            ),
            (
                "You have already started",
                of_identity,
                "max_kernels_per_identity",
                settings.max_kernels_per_identity or share,
            ),
        ]
    for who, count, limit, value in limits:
        if count >= value:
            return errors.KernelUnavailable(
                f"{who} {count} kernel{'s' * (count != 1)}. Shut one down, or raise "
                f"HUB_{limit.upper()}.",
                {"limit": limit, "value": value},
            )
    return None


def check_room_to_attach(attached: Sequence[Requester], requester: Requester) -> None:
    counts = (*_count(attached, requester), len(attached))
    for (party, value), count in zip(_MAX_ATTACHED.items(), counts, strict=True):
        if count >= value:
            what = "Too many kernels run on other machines"
            raise errors.LimitExceeded.of(f"max_attached_kernels_per_{party}", value, what)


def _count(kernels: Sequence[Requester], requester: Requester) -> tuple[int, int]:
    """Those of its workspace, and those of its identity."""
    return (
        sum(each.workspace == requester.workspace for each in kernels),
        sum(each.identity == requester.identity for each in kernels),
    )

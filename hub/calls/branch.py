"""The tree along which an abort travels."""

from hub_protocol import HubError
from hub_protocol.operations import aborted


class Branch:
    """A call, or what stands for the calls under it on another server."""

    def __init__(self, parent: "Branch | None") -> None:
        self._parent = parent
        self._children: set[Branch] = set()
        if parent is not None:
            parent._children.add(self)

    @property
    def parent(self) -> "Branch | None":
        return self._parent

    @property
    def has_children(self) -> bool:
        return bool(self._children)

    def end(self, error: HubError | None) -> None:
        """Leave the tree. With an `error`, abort what is under it."""
        parent, children = self._parent, self._children
        self._parent, self._children = None, set()
        if parent is not None:
            parent._children.discard(self)
        for child in children:
            child._parent = None
            if error is not None:
                child.end(aborted(f"its parent ended with {error.code}"))
            elif parent is not None:  # So that an abort from above still reaches it.
                child._parent = parent
                parent._children.add(child)

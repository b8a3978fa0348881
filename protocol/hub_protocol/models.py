"""What a canvas is made of.

These are immutable, `data` included by convention: a change makes a new object. That lets a
snapshot share them with the live state. They hold only JSON, so the collector need not track them.
"""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from hub_protocol.values import SLUG_PATTERN, Id, JsonObject, is_slug

EdgeType = Literal["floating", "anchored"]

DEFAULT_NODE_TYPE = "card"


class Node(Struct, frozen=True, kw_only=True, gc=False):
    """A thing on the canvas. `x` and `y` are its top left corner, relative to its parent's."""

    id: Id
    node_type: str = DEFAULT_NODE_TYPE
    label: str = ""
    x: float = 0.0
    y: float = 0.0
    width: float | None = None
    height: float | None = None
    parent: Id | None = None
    data: JsonObject = {}


class Edge(Struct, frozen=True, kw_only=True, gc=False):
    """A link from one node to another. A handle names the place on a node where it is anchored."""

    id: Id
    source: Id
    target: Id
    label: str = ""
    edge_type: EdgeType = "floating"
    source_handle: str | None = None
    target_handle: str | None = None
    data: JsonObject = {}


class WorkspaceMeta(Struct, frozen=True, kw_only=True):
    """A workspace apart from its content. `created_at` is in seconds since the epoch."""

    slug: str
    title: str
    created_at: float
    version: int = 0


class TableCell(Struct, frozen=True):
    """A cell of a table, counted from 0."""

    row: Annotated[int, Meta(ge=0)]
    col: Annotated[int, Meta(ge=0)]


class SourceRef(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A place in a document. `bbox` is left, top, right and bottom, in points from the top left."""

    slug: Annotated[str, Meta(extra_json_schema={"pattern": f"^{SLUG_PATTERN}$"})]
    page: Annotated[int, Meta(ge=1)]
    bbox: tuple[float, float, float, float] | None = None
    region_id: Id | None = None
    cell: TableCell | None = None
    quote: str | None = None

    def __post_init__(self) -> None:
        if not is_slug(self.slug):
            raise ValueError(f"`slug` must match {SLUG_PATTERN}")
        if self.bbox is not None:
            left, top, right, bottom = self.bbox
            if left > right or top > bottom:
                raise ValueError("`bbox` must be [left, top, right, bottom], from the top left")

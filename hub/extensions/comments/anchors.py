"""What a thread is about, and where that is now."""

from collections.abc import Mapping
from typing import Annotated

from msgspec import Struct
from msgspec.structs import replace
from pydantic import BaseModel, ConfigDict, Field

from hub.api import Coordinate, Id
from hub.extensions.comments.quotes import CONTEXT_LENGTH, locate
from hub_protocol import Node, errors
from hub_protocol.operations import invalid_input
from hub_protocol.tables import Table

MAX_QUOTE_LENGTH = 2000

_LABEL_LENGTH = 100

Offset = Annotated[int, Field(ge=0, le=2**31, description="In code points")]
Quote = Annotated[str, Field(min_length=1, max_length=MAX_QUOTE_LENGTH)]


class TextRange(BaseModel):
    """Give the quote, or start and end. With before or after, a quote that is gone is accepted."""

    model_config = ConfigDict(extra="forbid")

    field: Annotated[Id, Field(description="A key of the node's data, or label")] = "text"
    quote: Quote | None = None
    start: Offset | None = None
    end: Offset | None = None
    before: Annotated[str | None, Field(max_length=2 * CONTEXT_LENGTH)] = None
    after: Annotated[str | None, Field(max_length=2 * CONTEXT_LENGTH)] = None


class PagePlace(BaseModel):
    """A box on a page of a document, as in a source_ref."""

    model_config = ConfigDict(extra="forbid")

    slug: Id
    page: Annotated[int, Field(ge=1, le=10**6)]
    bbox: tuple[Coordinate, Coordinate, Coordinate, Coordinate] | None = None
    quote: Quote | None = None


class TextAnchor(Struct, frozen=True):
    """`quote` is as it was. `start` and `end` are where the range is now, in code points."""

    field: str
    quote: str
    before: str
    after: str
    start: int
    end: int


class PlaceAnchor(Struct, frozen=True):
    slug: str
    page: int
    bbox: tuple[float, float, float, float] | None
    quote: str | None


class Anchor(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """With no field, a thread is about the whole workspace.

    `label` and `row_label` are as they were when the thread began. It `is_detached` while the
    node, the row or the text is gone.
    """

    node: str | None = None
    label: str | None = None
    row: str | None = None
    row_label: str | None = None
    text: TextAnchor | None = None
    place: PlaceAnchor | None = None
    x: float | None = None
    y: float | None = None
    is_detached: bool = False


def on_node(node: Node, row: str | int | None, text: TextRange | None) -> Anchor:
    name = node.label or text_in(node, "text")
    anchor = Anchor(node=node.id, label=name.strip().partition("\n")[0][:_LABEL_LENGTH])
    if row is not None:
        if not isinstance(node.data.get("rows"), list):
            raise invalid_input([(["row"], "this node is not a table")])
        at = (table := Table(node.data)).index_of(row)
        if at is None and isinstance(row, int):
            raise invalid_input([(["row"], f"the table has {len(table)} rows, counted from 0")])
        if at is None:  # It may have been removed while the author was offline.
            return replace(anchor, row=str(row))
        key = str((table.row(at) or {}).get("key") or "")
        return replace(anchor, row=table.row_ids[at], row_label=key[:_LABEL_LENGTH])
    return anchor if text is None else replace(anchor, text=_quoted(node, text))


def as_of_now(anchor: Anchor, nodes: Mapping[str, Node], tables: dict[str, Table]) -> Anchor:
    """`tables` keeps those that were read, for the next anchor."""
    if anchor.node is None:
        return anchor
    if (node := nodes.get(anchor.node)) is None:
        return replace(anchor, is_detached=True)
    if anchor.row is not None:
        if node.id not in tables:
            tables[node.id] = Table(node.data)
        return replace(anchor, is_detached=tables[node.id].index_of(anchor.row) is None)
    if (text := anchor.text) is not None and text.quote:
        found = locate(text_in(node, text.field), text.quote, text.before, text.after, text.start)
        if found is None:
            return replace(anchor, is_detached=True)
        return replace(anchor, text=replace(text, start=found[0], end=found[1]))
    return anchor


def without_content(anchor: Anchor) -> Anchor:
    """For a node that is redacted. The thread is then about the node as a whole, or its row."""
    place = anchor.place and replace(anchor.place, quote=None)
    return replace(anchor, label=None, row_label=None, text=None, place=place)


def text_in(node: Node, field: str) -> str:
    value = node.data.get(field, node.label if field == "label" else None)
    return value if isinstance(value, str) else ""


def _quoted(node: Node, wanted: TextRange) -> TextAnchor:
    text, quote, near = text_in(node, wanted.field), wanted.quote, wanted.start or 0
    if quote is not None and (wanted.before is not None or wanted.after is not None):
        before, after = wanted.before or "", wanted.after or ""
        return TextAnchor(wanted.field, quote, before, after, near, near + len(quote))
    if quote is not None:
        if (found := locate(text, quote, "", "", near)) is None or quote not in text:
            problem = f"the node's {errors.excerpt(wanted.field)} does not have this text"
            raise invalid_input([(["text", "quote"], problem)])
        start, end = found
    elif wanted.start is None or wanted.end is None:
        raise invalid_input([(["text"], "give a quote, or both start and end")])
    elif not (start := wanted.start) < (end := wanted.end) <= len(text):
        raise invalid_input([(["text"], f"the range must lie within the {len(text)} characters")])
    elif end - start > MAX_QUOTE_LENGTH:
        raise errors.LimitExceeded.of("max_quote_length", MAX_QUOTE_LENGTH, "the range is too long")
    before, after = text[max(start - CONTEXT_LENGTH, 0) : start], text[end : end + CONTEXT_LENGTH]
    return TextAnchor(wanted.field, text[start:end], before, after, start, end)

"""The words of a document, for bots and for search."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

from pycrdt import Array, Map, Text, XmlElement, XmlFragment, XmlText

from hub.yjs.merging import doc_of, library_errors
from hub_protocol.work import checkpoint

_LINE_BREAKS = {"br", "hardBreak", "hard_break", "linebreak"}
_MAX_KEPT_CHARACTERS = 16_000_000


class PlainTexts:
    """One workspace's, kept so that a search reads only the documents that have changed."""

    def __init__(self) -> None:
        # By node and field, the last update that it has, and the text.
        self._kept: dict[str, dict[str, tuple[str, str]]] = {}
        self._size = 0

    def of(self, node_id: str, field: str, updates: Sequence[str]) -> str:
        if (kept := self._kept.get(node_id, {}).get(field)) and kept[0] is updates[-1]:
            return kept[1]
        text = plain_text(updates)
        self._drop(node_id, field)
        if self._size + len(text) <= _MAX_KEPT_CHARACTERS:
            self._kept.setdefault(node_id, {})[field] = updates[-1], text
            self._size += len(text)
        return text

    def keep_only(self, node_ids: Collection[str]) -> None:
        for gone in [each for each in self._kept if each not in node_ids]:
            self._size -= sum(len(text) for _, text in self._kept.pop(gone).values())

    def _drop(self, node_id: str, field: str) -> None:
        if kept := self._kept.get(node_id, {}).pop(field, None):
            self._size -= len(kept[1])


def plain_text(updates: Sequence[str]) -> str:
    """A line for each block of text and each string value. Roots and keys are in sorted order."""
    doc, lines = doc_of(updates), list[str]()
    with library_errors(), doc.transaction():
        for name in sorted(doc.keys()):
            # An update does not say which type a root has.
            text = str(doc.get(name, type=Text))
            lines += [text] if text else _lines(doc.get(name, type=Array))
            lines += _lines(doc.get(name, type=Map))
    return "\n".join(lines)


def _lines(value: Any) -> Iterator[str]:
    checkpoint()
    if isinstance(value, str | Text):
        yield from filter(None, [str(value)])
    elif isinstance(value, XmlText):
        yield from _lines_of_block([piece for piece, _ in value.diff()])
    elif isinstance(value, XmlElement | XmlFragment):
        yield from _lines_of_element([*value.children])
    elif isinstance(value, Map | dict):
        yield from _lines_of_all(value[key] for key in sorted(value.keys()))
    elif isinstance(value, Array | list):
        yield from _lines_of_all(value)


def _lines_of_all(values: Iterable[Any]) -> Iterator[str]:
    for each in values:
        yield from _lines(each)


def _lines_of_block(pieces: Sequence[Any]) -> Iterable[str]:
    """Slate and Lexical put texts inside texts: blocks in a list, or a link among words."""
    if any(isinstance(each, str) for each in pieces):
        return filter(None, ["".join(map(_inline, pieces))])
    return _lines_of_all(each for each in pieces if isinstance(each, XmlText | XmlElement))


def _lines_of_element(children: Sequence[Any]) -> Iterable[str]:
    """ProseMirror puts empty elements among words, such as a line break or a mention."""
    elements = [each for each in children if not isinstance(each, XmlText)]
    if len(elements) < len(children) and not any(len(each.children) for each in elements):
        return filter(None, ["".join(map(_inline, children))])
    return _lines_of_all(children)


def _inline(piece: Any) -> str:
    if isinstance(piece, str):
        return piece
    if isinstance(piece, Map):
        return "\n" * (str(piece.get("__type")) in _LINE_BREAKS)
    if isinstance(piece, XmlElement):
        if piece.tag in _LINE_BREAKS:
            return "\n"
        if isinstance(label := piece.attributes.get("label"), str):
            return label
    return "\n".join(_lines(piece)) if isinstance(piece, XmlText | XmlElement) else ""

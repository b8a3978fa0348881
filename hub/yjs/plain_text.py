"""The words of a document, for bots and for search."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from pycrdt import Array, Map, Text, XmlElement, XmlFragment, XmlText

from hub.yjs.merging import doc_of, library_errors
from hub_protocol.work import checkpoint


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
        yield from filter(None, [_without_formats(value)])
    elif isinstance(value, XmlElement | XmlFragment):
        yield from _lines_of_all(value.children)
    elif isinstance(value, Map | dict):
        yield from _lines_of_all(value[key] for key in sorted(value.keys()))
    elif isinstance(value, Array | list):
        yield from _lines_of_all(value)


def _lines_of_all(values: Iterable[Any]) -> Iterator[str]:
    for each in values:
        yield from _lines(each)


def _without_formats(text: XmlText) -> str:
    return "".join(piece for piece, _ in text.diff() if isinstance(piece, str))

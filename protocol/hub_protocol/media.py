"""Media types."""

_TEXT_SUBTYPES = frozenset(
    ("ecmascript", "graphql", "javascript", "json", "sql", "x-latex", "x-tex", "xml")
)


def is_binary_mime(media_type: str) -> bool:
    """Whether content of this type is bytes and not text. SVG is text. Parameters are ignored."""
    kind, _, subtype = essence_of(media_type).partition("/")
    if kind == "application":
        return subtype not in _TEXT_SUBTYPES and not subtype.endswith(("+json", "+xml"))
    return kind != "text" and (kind, subtype) != ("image", "svg+xml")


def essence_of(media_type: str) -> str:
    return media_type.partition(";")[0].strip().lower()

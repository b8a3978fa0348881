"""Which citations a later revision of their document has outdated, as the canvas records it.

A revision's node has `data.revision`: `{format, replaces: [{slug, places}]}`. The first entry is
the revision just before it, and the others are earlier still. `places` names each cited place of
that document that this one does not repeat, and is missing until the two have been compared.
"""

import hashlib

import msgspec

from hub_protocol.values import JsonObject, map_in, maps_in, normal_form
from hub_protocol.workspace import Workspace

DOCUMENT_TYPE = "pdf:document"
FIELD = "revision"
FORMAT = 1
# What `places` says of a place. It is kept if someone has chosen to go on citing it.
OUTDATED, KEPT = "outdated", "kept"


def replaced_by(data: JsonObject) -> list[JsonObject]:
    """The entries of `replaces` in a document node's data."""
    return maps_in(data.get(FIELD), "replaces")


def place_of(ref: JsonObject) -> str:
    """A name for what a `source_ref` cites within its document. It holds none of the text."""
    if (cell := map_in(ref, "cell")) and ref.get("region_id"):
        return f"{ref['region_id']}:{cell.get('row')}:{cell.get('col')}"
    parts = [ref.get(name) for name in ("page", "region_id", "bbox", "quote")]
    encoded = msgspec.json.encode(normal_form([*parts, cell]), order="sorted")
    return hashlib.sha256(encoded).hexdigest()[:16]


class OutdatedCitations:
    """Supports `source_ref in outdated`. Only the latest revision of a document counts."""

    def __init__(self, state: Workspace) -> None:
        compared = [
            (str(node.data.get("slug")), str(entry.get("slug")), map_in(entry, "places"))
            for node in state.nodes_of_type(DOCUMENT_TYPE)
            for entry in replaced_by(node.data)
            if "places" in entry
        ]
        replaced = {earlier for _, earlier, _ in compared}
        self._places: dict[str, list[JsonObject]] = {}
        for later, earlier, places in compared:
            if later not in replaced:
                self._places.setdefault(earlier, []).append(places)

    def __contains__(self, ref: object) -> bool:
        if not isinstance(ref, dict) or not (found := self._places.get(str(ref.get("slug")))):
            return False
        place = place_of(ref)
        return any(places.get(place) == OUTDATED for places in found)

"""What is said to be on a page, and what comes of checking that."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hub.extensions.documents.checks.citations import Lookup, Reason
from hub.extensions.documents.checks.quantities import STATES, State
from hub.extensions.documents.checks.unit_names import StatedUnits
from hub.extensions.documents.pdf.model import Box
from hub_protocol.models import SourceRef
from hub_protocol.tables import text_of

MAX_COLUMNS = 200
MAX_SOURCES_OF_A_TEXT = 8
MAX_TEXT_LENGTH = 20_000

_MAX_SHOWN = 200


class Value(NamedTuple):
    """A value as it is used. What is None is not known, which is not the same as being empty.

    `units` are those around it, and `unit` is the one that it is known to be used with. With
    `has_all_units`, no other is in use.
    """

    text: str
    units: StatedUnits
    heading: str | None = None
    key: str | None = None
    unit: str | None = None
    has_all_units: bool = False
    section: str = ""


class Prose(NamedTuple):
    """A note, a card or a label. Some of its numbers may come from its `other_sources`."""

    text: str
    label: str = ""
    other_sources: Sequence[SourceRef] = ()


@dataclass(frozen=True, eq=False, slots=True)
class Claim:
    """With no `content` and no `parts`, it says only that the quote is on the page.

    A row or a table has `parts`, and is as good as the worst of them. It may have no `ref`.
    """

    ref: SourceRef | Lookup | None
    content: Value | Prose | None = None
    parts: Sequence["Claim"] = ()


class Finding(NamedTuple):
    """`reason` says why the citation itself is not real."""

    state: State
    message: str
    on_page: str | None = None
    reason: Reason | None = None
    bbox: Box | None = None


def unchecked(message: str) -> Claim:
    """One that cannot be checked, and why."""
    return Claim(Lookup(None, message))


def value_in_use(
    text: object, unit: str | None = None, heading: str | None = None, key: str | None = None
) -> Value:
    """Without a `unit`, it has that of its text, its heading or its key."""
    unit = None if unit is None or unit.strip() in ("", "-", "1") else unit[:_MAX_SHOWN]
    units = StatedUnits(unit or "", [heading or "", key or ""])
    return Value(text_of(text), units, heading, key, unit)


def worst_of(findings: Iterable[Finding]) -> Finding:
    return max(findings, key=lambda each: STATES.index(each.state))


def best_of(findings: Iterable[Finding]) -> Finding:
    return min(findings, key=lambda each: STATES.index(each.state))


def shown(text: str) -> str:
    return f"“{text[:_MAX_SHOWN]}{'…' * (len(text) > _MAX_SHOWN)}”"

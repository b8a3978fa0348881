"""Each citation on the canvas beside what has become of it, and how callers are told of that."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from msgspec import Struct

from hub.extensions.documents.revisions.citations import Citation
from hub.extensions.documents.revisions.comparison import Comparison, Outcome, Status, Target
from hub.extensions.documents.revisions.labels import spaced
from hub.extensions.documents.revisions.sentences import occurrences, tokens_of, words_of
from hub_protocol.revisions import KEPT, place_of
from hub_protocol.values import JsonObject
from hub_protocol.work import checkpoint

_MAX_SHOWN_LENGTH = 4000


class Candidate(Struct):
    """What an uncertain value may have become. `name` has its row's label and its column."""

    now: str
    name: str | None
    source_ref: JsonObject | None


class Change(Struct, kw_only=True):
    """`was` and `now` have the unit if that is what differs. `now` is null if gone or uncertain.

    `row` and `column` are ids in a table node. `edited` is what the canvas shows, if that is not
    what was cited. It is `kept` if someone has chosen to go on citing the earlier revision.
    """

    id: str
    node: str
    status: Status
    was: str
    now: str | None
    name: str | None
    row: str | None
    column: str | None
    edge: str | None
    edited: str | None
    kept: bool
    reason: str | None
    candidates: list[Candidate]
    was_ref: JsonObject | None
    source_ref: JsonObject | None


@dataclass(eq=False)
class Finding:
    """One that is not `is_listed` is a row's label or the like, and goes with the row's values."""

    citation: Citation
    outcome: Outcome
    comparison: Comparison
    is_kept: bool
    is_listed: bool = True

    @cached_property
    def id(self) -> str:
        """It differs once the cell is edited, so nobody overwrites what they have not seen."""
        it, outcome = self.citation, self.outcome
        targets = [each.text for each in (outcome.target, *outcome.candidates) if each]
        parts = it.node, it.row, it.slot, it.edge, it.ref, it.text, targets
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]

    @property
    def is_value(self) -> bool:
        return self.outcome.old is None or self.outcome.old.column.role == "value"

    def is_edited(self, target: Target | None) -> bool:
        """Whether taking the target's text would overwrite something that a person wrote."""
        if not self.citation.repeats_quote or (target is None and self.citation.row is None):
            return False
        return self.rewritten(target, needs_unit=False) is None

    def rewritten(self, target: Target | None, *, needs_unit: bool) -> str | None:
        """The canvas's text with the target's in place of the old. None if it has neither."""
        text, old, new = self.citation.text, self.outcome.old, target and target.value
        plain = target.text if target else ""
        full = new.with_unit if new else plain
        replacements = {self.outcome.was: full if needs_unit else plain}
        if old and old.unit:
            replacements = {old.with_unit: full} | replacements
        if spaced(text) == full and full != spaced(self.outcome.was):
            return text
        for was, now in replacements.items():
            if spaced(text) == spaced(was) or words_of(text) == words_of(was):
                return now
            if self.citation.row is None and (replaced := _replaced(text, was, now)) is not None:
                return replaced
        return replacements[self.outcome.was] if spaced(text) == plain else None

    def describe(self) -> Change:
        it, (status, was, target, old, candidates, reason) = self.citation, self.outcome
        now = target.text if target else None
        if old and target and target.value and old.unit != target.value.unit:
            was, now = f"{was} {old.unit}".strip(), target.value.with_unit
        first = target or next(iter(candidates), None)
        is_edited = status != "unchanged" and self.is_edited(first)
        return Change(
            id=self.id,
            node=it.node,
            status=status,
            was=was[:_MAX_SHOWN_LENGTH],
            now=now and now[:_MAX_SHOWN_LENGTH],
            name=old.name if old else None,
            row=it.row,
            column=None if it.slot is None else column_id(it.slot),
            edge=it.edge,
            edited=it.text[:_MAX_SHOWN_LENGTH] if is_edited else None,
            kept=self.is_kept,
            reason=reason,
            candidates=[*map(_candidate, candidates)],
            was_ref=it.given or None,
            source_ref=target.ref if target else None,
        )


def findings_of(
    citations: Iterable[Citation],
    comparisons: Mapping[str, Comparison],
    places: Mapping[str, JsonObject],
) -> list[Finding]:
    """Both maps are by the slug of an earlier revision. `places` is as its node records them."""
    findings = []
    for it in citations:
        checkpoint()
        comparison = comparisons[it.ref.slug]
        outcome = comparison.outcome(it.ref, it.text, it.position)
        # A cell that the page left empty matters only if it has been filled.
        if it.given or (outcome.status == "changed" and outcome.old and not outcome.was):
            is_kept = places[it.ref.slug].get(place_of_citation(it)) == KEPT
            findings.append(
                Finding(it, outcome, comparison, is_kept and outcome.status != "unchanged")
            )
    with_values = {(it.citation.node, it.citation.row) for it in findings if it.is_value}
    for each in findings:
        is_beside_values = (
            each.citation.row and (each.citation.node, each.citation.row) in with_values
        )
        each.is_listed = each.is_value or not is_beside_values or each.outcome.status == "changed"
    return findings


def place_of_citation(citation: Citation) -> str:
    if citation.given or (cell := citation.ref.cell) is None:
        return place_of(citation.given)
    return place_of(
        {"region_id": citation.ref.region_id, "cell": {"row": cell.row, "col": cell.col}}
    )


def column_id(slot: int) -> str:
    return ("key", "value")[slot] if slot < 2 else f"cell{slot}"


def _candidate(target: Target) -> Candidate:
    if target.value is None:
        return Candidate(target.text[:_MAX_SHOWN_LENGTH], None, target.ref)
    return Candidate(target.value.with_unit, target.value.name, target.ref)


def _replaced(text: str, was: str, now: str) -> str | None:
    """If it has the old words just once, and does not have the new ones around them already."""
    tokens, old, new = tokens_of(text), words_of(was), words_of(now)
    words = [token.text for token in tokens]
    if len(found := occurrences(old, words)) != 1:
        return None
    if len(new) > len(old) and occurrences(old, new) and occurrences(new, words):
        return text
    return text[: tokens[found[0]].start] + now + text[tokens[found[0] + len(old) - 1].end :]

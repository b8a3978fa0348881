"""Which findings go along when some are accepted, and which cannot be accepted."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

from msgspec import Struct

from hub.extensions.documents.revisions.comparison import Target
from hub.extensions.documents.revisions.findings import Finding
from hub.extensions.documents.revisions.value_matching import beside

OnEdit = Literal["skip", "overwrite", "keep"]
Cause = Literal["not_pending", "edited", "uncertain", "shared_unit"]

_MESSAGES: dict[Cause, str] = {
    "not_pending": "It has been accepted, edited or removed meanwhile.",
    "edited": "It was edited on the canvas. Say whether to overwrite that text or to keep it.",
    "uncertain": "Its match is not certain. Choose one of its candidates, or keep it as it is.",
    "shared_unit": "Other numbers in its row still have the old unit. Settle those first.",
}


class Skipped(Struct):
    id: str
    cause: Cause
    message: str

    @classmethod
    def of(cls, id: str, cause: Cause) -> "Skipped":
        return cls(id, cause, _MESSAGES[cause])


class Choice(NamedTuple):
    """Without a target the value is gone. With `keeps_text` only the citation moves."""

    target: Target | None
    keeps_text: bool = False


class Selection:
    """`chosen` has what each finding that is accepted becomes."""

    def __init__(self, findings: Sequence[Finding], on_edit: OnEdit) -> None:
        self.chosen: dict[Finding, Choice] = {}
        self.skipped: list[Skipped] = []
        self._findings, self._on_edit = findings, on_edit
        self._rows = defaultdict[tuple[str, str | None], list[Finding]](list)
        for each in findings:
            if each.citation.row is not None:
                self._rows[each.citation.node, each.citation.row].append(each)

    def select(self, ids: Collection[str] | None, candidates: Mapping[str, int]) -> None:
        """Without `ids`, all that nobody has chosen to keep."""
        listed = {each.id: each for each in self._findings if each.is_listed}
        if ids is None:
            ids = [id for id, each in listed.items() if not each.is_kept]
        for id in dict.fromkeys((*candidates, *ids)):
            if (finding := listed.get(id)) is None:
                self.skipped.append(Skipped.of(id, "not_pending"))
            elif finding not in self.chosen and (cause := self._take(finding, candidates.get(id))):
                self.skipped.append(Skipped.of(id, cause))
        self._take_same_units()
        self._take_the_rest()

    def _take(self, finding: Finding, number: int | None) -> Cause | None:
        outcome = finding.outcome
        if outcome.status != "uncertain":
            return self._choose(finding, outcome.target, self._on_edit)
        if number is None or number >= len(outcome.candidates):
            return "uncertain"
        target = outcome.candidates[number]
        if (cause := self._choose(finding, target, self._on_edit)) or not target.value:
            return cause
        # Whoever says which row it is has said so for the row's other cells too.
        for other in self._row_of(finding):
            if other.outcome.status == "uncertain" and (old := other.outcome.old):
                for value in beside(old, target.value.row)[:1] if other not in self.chosen else ():
                    theirs = other.comparison.target(value) if value.text else None
                    self._choose(other, theirs, "skip" if other.is_listed else "keep")
        return None

    def _choose(self, finding: Finding, target: Target | None, on_edit: OnEdit) -> Cause | None:
        is_same = finding.outcome.status == "unchanged"
        is_edited = not is_same and finding.is_edited(target)
        if is_edited and on_edit == "skip":
            return "edited"
        self.chosen[finding] = Choice(target, is_same or (is_edited and on_edit == "keep"))
        return None

    def _take_same_units(self) -> None:
        """A unit in a heading or in a cell of its own changes for all of its numbers at once."""
        sharing = defaultdict[object, list[Finding]](list)
        for each in self._findings:
            if each.outcome.status in ("changed", "gone") and not each.is_kept:
                for holder in _unit_holders(each):
                    sharing[holder].append(each)
        changing = {
            holder
            for each, choice in self.chosen.items()
            if changes_unit(each, choice.target) or not each.is_value
            for holder in _unit_holders(each)
        }
        for each in (it for holder in changing for it in sharing[holder]):
            if each not in self.chosen and (
                changes_unit(each, each.outcome.target) or not each.is_value
            ):
                self._choose(each, each.outcome.target, "skip")

    def _take_the_rest(self) -> None:
        """What is unchanged moves with its row, or with the last change in its node."""
        waiting = [
            each.citation
            for each in self._findings
            if each.is_listed and each not in self.chosen and each.outcome.status != "unchanged"
        ]
        busy_rows = {(it.node, it.row) for it in waiting}
        rows = {(it.citation.node, it.citation.row) for it in self.chosen}
        nodes = {node for node, _ in rows} - {node for node, _ in busy_rows}
        for each in self._findings:
            row = each.citation.node, each.citation.row
            if each in self.chosen or not (row in rows or row[0] in nodes):
                continue
            if each.outcome.status == "unchanged":
                self.chosen[each] = Choice(each.outcome.target, keeps_text=True)
            elif not each.is_listed and row not in busy_rows:
                # A row keeps its label, but not a unit that its numbers have left behind.
                is_unit = each.outcome.old is not None and each.outcome.old.column.role == "unit"
                is_left = is_unit and not each.is_edited(None) and self._has_new_units(each)
                self.chosen[each] = Choice(None, keeps_text=not is_left)

    def _has_new_units(self, finding: Finding) -> bool:
        choices = [(it, self.chosen.get(it)) for it in self._row_of(finding) if it.is_value]
        return all(to and not to.keeps_text and changes_unit(it, to.target) for it, to in choices)

    def _row_of(self, finding: Finding) -> list[Finding]:
        return self._rows.get((finding.citation.node, finding.citation.row), [])


def changes_unit(finding: Finding, target: Target | None) -> bool:
    old, new = finding.outcome.old, target and target.value
    return bool(old and new and old.unit != new.unit)


def _unit_holders(finding: Finding) -> Iterable[object]:
    """The heading or the cell that gives it its unit, or that it is itself."""
    it, old = finding.citation, finding.outcome.old
    if old is None or it.row is None:
        return []
    if source := old.unit_source:
        return [(it.node, it.slot) if source[0] == "heading" else (it.node, it.row, source[1])]
    return [(it.node, it.row, old.col)] if old.column.role in ("unit", "label") else []

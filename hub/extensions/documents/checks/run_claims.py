"""What a simulation's inputs and a workflow's messages claim of the pages that they cite."""

import re
from collections.abc import Iterable, Mapping
from itertools import islice

from hub.extensions.documents.checks.canvas_claims import cited_by
from hub.extensions.documents.checks.citations import parsed
from hub.extensions.documents.checks.claims import (
    MAX_SOURCES_OF_A_TEXT,
    MAX_TEXT_LENGTH,
    Claim,
    Prose,
    Value,
    unchecked,
    value_in_use,
)
from hub.extensions.documents.checks.quantities import quantities_in
from hub.extensions.documents.checks.unit_names import StatedUnits, plain
from hub_protocol import Node
from hub_protocol.models import SourceRef
from hub_protocol.tables import Table, text_of
from hub_protocol.values import JsonObject, map_in

_CITATION = re.compile(r"\[ID: ?([0-9]{1,9})\]")
# A citation may stand after the full stop of its sentence.
_SENTENCE_END = re.compile(r"\n|(?<=[.!?\u3002\]])\s+(?=[A-Z\u3001-\u9fff])")
_MAX_STATEMENTS = 50


def of_input(input: JsonObject, table: Node | None) -> Claim:
    """`table` is the one that it was read from, if that has not changed since."""
    ref = parsed(input["source_ref"])
    parts = [Claim(ref, _value_of(input))]
    if overruled := text_of(input.get("overruled_unit")):
        parts.append(unchecked(f"Its table says {overruled}, and another unit was chosen."))
    if time := map_in(input, "time"):
        parts += _of_series(time, input.get("col"), table)
    return parts[0] if len(parts) == 1 else Claim(ref, parts=parts)


def of_chunk(chunk: JsonObject) -> Claim:
    """A passage that a run has found, or something with a `value` that an operation gave it."""
    ref = parsed(chunk["source_ref"])
    if "value" not in chunk:
        return Claim(ref, Prose(chunk["content"]))
    if "key" not in chunk:
        return Claim(ref, Prose(chunk["value"]))
    return Claim(ref, value_in_use(chunk["value"], key=chunk["key"]))


def statements_in(
    messages: Iterable[JsonObject], chunks: Mapping[int, JsonObject]
) -> dict[int, list[Claim]]:
    """By chunk, the sentences that cite it for a number with a unit."""
    found: dict[int, list[Claim]] = {}
    for sentence in (it for each in messages for it in _SENTENCE_END.split(each["content"])):
        cited = [id for id in dict.fromkeys(map(int, _CITATION.findall(sentence))) if id in chunks]
        text = _CITATION.sub("", sentence[: 2 * MAX_TEXT_LENGTH]) if cited else ""
        if not any(each.has_unit for each in quantities_in(plain(text))):
            continue
        refs = {id: parsed(chunks[id]["source_ref"]) for id in cited}
        for id, ref in refs.items():
            others = (it for it in refs.values() if it != ref and isinstance(it, SourceRef))
            said = found.setdefault(id, [])
            if len(said) < _MAX_STATEMENTS:
                said.append(
                    Claim(ref, Prose(text, "", [*islice(others, MAX_SOURCES_OF_A_TEXT + 1)]))
                )
            elif len(said) == _MAX_STATEMENTS:
                said.append(unchecked("Too many sentences cite it to check them all."))
    return found


def _value_of(input: JsonObject) -> Value:
    """A result from before `given_unit` has only the places where its unit was looked for."""
    unit, heading, key = (
        it if isinstance(it := input.get(name), str) else None
        for name in ("given_unit", "heading", "key")
    )
    value = value_in_use(input.get("given"), unit, heading, key)
    if value.unit is not None:
        return value
    hints = [*map(text_of, listed if isinstance(listed := input.get("unit_hints"), list) else ())]
    units = StatedUnits(text_of(input.get("unit_cell")), others=hints)
    if not units.applying and hints and "col" not in input:
        units = StatedUnits(hints[0])
    return value._replace(units=units) if units.applying else value


def _of_series(time: JsonObject, col: object, node: Node | None) -> list[Claim]:
    """A result records only the first point, so the others are read from the table."""
    if node is None:
        return [unchecked("Only its first point could be checked, without its table as it was.")]
    if time.get("chosen_unit"):
        return [unchecked("The unit of its times was chosen, and not read from the page.")]
    table = Table(node.data)
    at = {column.id: number for number, column in enumerate(table.columns)}
    cols = [at.get(text_of(each), -1) for each in (time.get("col"), col)]
    claims = {(it.row, it.col): it.claim for it in cited_by(node, (), {}) if it.col is not None}
    uncited = unchecked("Not all of its cells cite a document.")
    rows = (row for row in range(len(table)) if table.cell(row, text_of(col)).text.strip())
    return [claims.get((row, each), uncited) for row in rows for each in cols]

"""Compares a value with a table's cell: its number, its unit, its column and its row."""

import re
from collections.abc import Iterator, Sequence

from hub.extensions.documents.checks.claims import Finding, Value, best_of, shown, worst_of
from hub.extensions.documents.checks.places import PageCell, PageTable, name_of
from hub.extensions.documents.checks.quantities import (
    Quantity,
    State,
    compare,
    compare_numbers,
    limits_in,
    quantities_in,
    units_in,
    worst,
)
from hub.extensions.documents.checks.unit_names import (
    StatedUnits,
    comparable,
    is_remark_heading,
    is_unit,
    may_hide_unit,
    named_in,
    plain,
    spelled,
)
from hub.extensions.documents.pdf.model import UNNAMED
from hub.extensions.documents.pdf.tables.vocabulary import is_unit_heading
from hub_protocol.tables import SEPARATOR

UNREADABLE = f"A character in it could not be read, and is shown as {UNNAMED}. Look at the page."

_NEUTRAL_HEADINGS = ("", "value", "values")
_MAX_POSITIONS = 200

_Problem = tuple[State, str]


def check_cell(value: Value, found: PageCell) -> Finding:
    """A cell that spans may be used in any of its rows and columns."""
    table, cell = found
    if not (positions := table.positions.get(cell)):
        return Finding("unchecked", "The table has too many columns to check.")
    if len(positions) > 1:
        named = set(table.rows_named(value.key or ""))
        positions = sorted(positions, key=lambda position: position[0] not in named)
    findings = []
    for row, col in positions[:_MAX_POSITIONS]:
        is_ditto = plain(value.text) == plain(cell.text) != table.texts(row)[col]
        meant = value._replace(text=table.texts(row)[col]) if is_ditto else value
        findings.append(_check_at(meant, table, row, col)._replace(bbox=cell.bbox))
        if findings[-1].state == "verified":
            break
    return best_of(findings)


def check_row(value: Value, table: PageTable, row: int) -> Finding:
    """Its heading must tell which of the cells is meant, unless the row has only one value."""
    texts, text = table.texts(row), plain(value.text)
    named = [
        n for n, it in enumerate(table.headings) if name_of(it) == name_of(value.heading or "")
    ]
    if len(named) == 1 and value.heading:
        return _check_at(value, table, row, named[0])
    cols, on_page = _value_columns(table, row), SEPARATOR.join(texts)
    if len(cols) == 1 and (quantities_in(text) or text == texts[cols[0]] or text not in texts):
        whole = (separator.join(filter(None, texts[1:])) for separator in (SEPARATOR, " "))
        if text in whole:
            value = value._replace(text=texts[cols[0]], units=table.units(row, cols[0]))
        return _check_at(value, table, row, cols[0])
    if cols and text == plain(SEPARATOR.join(texts[1:])) and not value.units.applying:
        cells = (value._replace(text=texts[col], units=table.units(row, col)) for col in cols)
        found = worst_of(
            _check_at(it, table, row, col) for it, col in zip(cells, cols, strict=True)
        )
        return found._replace(on_page=on_page)
    findings = [_check_at(value, table, row, col) for col in range(table.width) if texts[col]]
    if all(each.state == "differs" for each in findings) and SEPARATOR not in text:
        return Finding("differs", f"The cited row says {shown(on_page)}.", on_page)
    message = "The cited row has several values, and the citation does not say which is meant."
    return Finding("unchecked", message, on_page)


def compare_units(used: StatedUnits, printed: StatedUnits) -> _Problem | None:
    """For a number with no unit of its own, where some unit is in use."""
    theirs = " or ".join(sorted(printed.applying))
    ours = " or ".join(sorted(used.applying))
    if UNNAMED in theirs + ours:
        return "unchecked", UNREADABLE
    in_use, applying, possible = map(
        comparable, (used.applying, printed.applying, printed.possible)
    )
    if in_use == applying:
        return None
    if not applying:
        if in_use <= possible:
            return None
        return "unchecked", f"It is used in {ours}, and the page states no unit for it."
    if in_use <= possible or in_use & applying:
        return "unchecked", f"It is used in {ours}, and the page may mean {theirs}."
    state: State = "differs" if any(map(is_unit, used.applying)) else "unchecked"
    return state, f"The page gives it in {theirs}, not in {ours}."


def _check_at(value: Value, table: PageTable, row: int, col: int) -> Finding:
    text, printed = plain(value.text), table.texts(row)[col]
    ours, theirs = quantities_in(text), quantities_in(printed)
    is_number = any(not each.code for each in theirs) and not is_unit(spelled(printed))
    problems = [*_text_problems(text, printed, ours, theirs)]
    if row >= table.first_row:
        if is_number:
            problems += _unit_problems(value, ours, theirs, table, row, col)
        elif theirs and value.unit:  # A name with digits may hold a value, as AC500V does.
            stated = {*(each.unit for each in theirs), *table.units(row, col).applying}
            if spelled(value.unit) not in stated:
                problems.append(("unchecked", f"The page does not give it in {value.unit}."))
        if is_number or col:
            problems += _heading_problems(value, table, row, col, is_number)
        if col:
            problems += _key_problems(value, table, row, col, is_number)
        if is_number and value.section and value.section != table.group(row):
            state: State = "differs" if value.section in table.groups.values() else "unchecked"
            problems.append((state, f"On the page its row is not under {shown(value.section)}."))
    if UNNAMED in text + printed:
        problems = [("unchecked", UNREADABLE)]
    verified = Finding("verified", f"Page {table.region.page} says {shown(printed)}.")
    return worst_of([verified, *(Finding(*each) for each in problems)])._replace(on_page=printed)


def _text_problems(
    text: str, printed: str, ours: Sequence[Quantity], theirs: Sequence[Quantity]
) -> Iterator[_Problem]:
    if text == printed:
        return
    says = f"The page says {shown(printed)}, not {shown(text)}."
    if not printed:
        yield "differs", "That cell is empty on the page."
    elif not ours or not theirs:
        is_same = text.casefold().split() == printed.casefold().split()
        if spelled(text) != spelled(printed) and (not is_same or is_unit(spelled(printed))):
            yield "differs", says
    elif len(ours) != len(theirs):
        is_part = all(any(compare(one, other) != "differs" for other in theirs) for one in ours)
        yield "unchecked" if is_part else "differs", says
    else:
        # Where only one of them has a unit, the other's may stand elsewhere.
        states = (
            compare_numbers(one, other)
            if not (one.unit and other.unit) and (one.has_unit or other.has_unit)
            else compare(one, other)
            for one, other in zip(ours, theirs, strict=True)
        )
        state = worst(*states)
        words, printed_words = _words_beside(text, ours), _words_beside(printed, theirs)
        if words != printed_words:
            is_changed = units_in(words) - units_in(printed) or limits_in(words) - limits_in(
                printed
            )
            if is_changed or words.casefold() != printed_words.casefold():
                state = worst(state, "differs" if is_changed else "unchecked")
        if [it.has_unit for it in ours] != [it.has_unit for it in theirs] and len(ours) > 1:
            state = worst(state, "unchecked")
        if state != "verified":
            yield state, says


def _words_beside(text: str, quantities: Sequence[Quantity]) -> str:
    starts, ends = [it.start for it in quantities], [it.end for it in quantities]
    between = (text[end:start] for end, start in zip([0, *ends], [*starts, None], strict=True))
    return " ".join(" ".join(between).split())


def _unit_problems(
    value: Value,
    ours: Sequence[Quantity],
    theirs: Sequence[Quantity],
    table: PageTable,
    row: int,
    col: int,
) -> Iterator[_Problem]:
    own, printed_own = ([it.unit for it in each if it.has_unit] for each in (ours, theirs))
    used, printed = value.units, table.units(row, col)
    if own and printed_own:
        if value.unit and not comparable([spelled(value.unit)]) & {*printed_own}:
            state: State = "differs" if is_unit(spelled(value.unit)) else "unchecked"
            yield state, f"The page gives it in {printed_own[0]}, not in {value.unit}."
        return
    if own and not value.unit:
        used = StatedUnits(own[0])
    elif own and own[0] not in comparable(used.applying):
        yield "differs", f"It is written in {own[0]}, and used in {value.unit}."
    if printed_own:
        printed = StatedUnits(printed_own[0])
    heading, key = table.headings[col], table.texts(row)[0]
    if used.applying:
        if problem := compare_units(used, printed):
            yield problem
    elif printed.applying and (
        printed_own
        or value.has_all_units
        or (value.heading is not None and printed.applying & {*named_in(heading)})
        or (value.key is not None and printed.applying & {*named_in(key)})
    ):
        unit = min(printed.applying)
        yield "unchecked", f"The page gives it in {unit}, and here it has no unit."
    if any(map(may_hide_unit, printed.applying or (heading, *printed.possible))):
        yield "unchecked", UNREADABLE


def _heading_problems(
    value: Value, table: PageTable, row: int, col: int, is_number: bool
) -> Iterator[_Problem]:
    heading, printed = plain(value.heading or ""), table.headings[col]
    if not heading or heading == printed:
        return
    stands = f"On the page it stands under {shown(printed)}, not {shown(heading)}."
    stands = stands if printed else f"On the page it has no heading {shown(heading)}."
    name, units = name_of(heading), table.units(row, col)
    setting = f"{printed} {table.texts(row)[0]} {table.texts(row)[col]}"
    if is_number and _stray_units(heading, units, table.texts(row)[col]):
        yield "differs" if units.applying or units_in(setting) else "unchecked", stands
    elif name != name_of(printed) and name in map(name_of, table.headings):
        yield "differs", stands
    elif is_number and _may_change_unit(heading, printed, units, table.texts(row)[col]):
        yield "unchecked", stands
    elif name == name_of(printed):
        return
    elif is_number and limits_in(heading) - limits_in(setting):
        # "Min Typ Max", as an older reader gave it, does not contradict "Max".
        yield "differs" if limits_in(printed) - limits_in(heading) else "unchecked", stands
    elif is_number and (
        _has_factor(printed)
        or quantities_in(heading)
        or (name not in _NEUTRAL_HEADINGS and len(_value_columns(table, row)) > 1)
    ):
        yield "unchecked", stands


def _key_problems(
    value: Value, table: PageTable, row: int, col: int, is_number: bool
) -> Iterator[_Problem]:
    """A row may be given another name, if that says nothing against the page."""
    key, texts = plain(value.key or ""), table.texts(row)
    if not key or key == texts[0]:
        return
    stands = f"On the page its row is {shown(texts[0])}, not {shown(key)}."
    units, named = table.units(row, col), table.rows_named(key)
    setting = " ; ".join([*texts, table.headings[col], table.group(row)])
    printed = quantities_in(setting)
    if named and row not in named:
        yield "differs", stands
    elif not is_number:
        return
    elif _stray_units(key, units, setting):
        yield "differs" if units.applying or units_in(texts[col]) else "unchecked", stands
    elif limits_in(key) - limits_in(setting):
        yield "differs" if limits_in(setting) else "unchecked", stands
    elif (
        _has_factor(texts[0])
        or _may_change_unit(key, texts[0], units, texts[col])
        or any(
            all(compare(one, other) != "verified" for other in printed)
            for one in quantities_in(key)
        )
    ):
        yield "unchecked", stands


def _stray_units(label: str, units: StatedUnits, printed: str) -> set[str]:
    """Those in a heading or a key that the page does not have."""
    on_page = units.possible | units_in(printed) | {it.unit for it in quantities_in(printed)}
    named = {it for it in named_in(label) if is_unit(it) or (units.applying and f"[{it}]" in label)}
    return named - on_page - {"min"}


def _may_change_unit(label: str, printed: str, units: StatedUnits, cell: str) -> bool:
    """Whether they differ in what may be a unit that has no known name."""
    ours, theirs = {*named_in(label)}, {*named_in(printed)}
    if units.applying or any(each.has_unit for each in quantities_in(cell)):
        return "[" in label and any(not is_unit(each) for each in ours - units.possible)
    return ours != theirs


def _has_factor(label: str) -> bool:
    """As in "Speed (x1000)", which a new name may have lost."""
    return re.search(r"(?<![A-Za-z])[x\u00d7] ?10|10\^", label) is not None


def _value_columns(table: PageTable, row: int) -> list[int]:
    texts = table.texts(row)
    filled = [
        col
        for col, heading in enumerate(table.headings)
        if col
        and texts[col].strip("- ")
        and not (is_unit_heading(heading) or is_remark_heading(heading))
    ]
    numbers = [
        col for col in filled if quantities_in(texts[col]) and not is_unit(spelled(texts[col]))
    ]
    return numbers or filled

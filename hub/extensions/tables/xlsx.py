"""What calamine does not tell of an .xlsx sheet: number formats, errors and missing results."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, iterparse, parse
from zipfile import ZipFile

from hub.extensions.tables.sheet import check_area, check_cells

WORKBOOK = "xl/workbook.xml"

Position = tuple[int, int]

_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_REFERENCE = re.compile(r"([A-Z]+)(\d+)")


@dataclass
class Details:
    """By row and column, from 0."""

    formats: dict[Position, str] = field(default_factory=dict)
    errors: dict[Position, str] = field(default_factory=dict)
    uncalculated: dict[Position, str] = field(default_factory=dict)


def details_of(archive: ZipFile, sheet: str) -> Details:
    """It refuses a sheet that is too large before calamine makes room for all of it."""
    details, formats = Details(), _formats(archive)
    rows, columns, count = set[int](), set[int](), 0
    # A program that cannot calculate writes 0 for each result, and asks for a calculation.
    calculation = _root(archive, WORKBOOK).find("{*}calcPr")
    is_stale = calculation is not None and calculation.get("fullCalcOnLoad") in ("1", "true")
    for position, cell in _cells(archive, _path_of(archive, sheet)):
        parts = {part.tag.rpartition("}")[2]: part.text or "" for part in cell}
        kind, value, formula = cell.get("t", "n"), parts.get("v"), parts.get("f")
        is_missing = (is_stale and value == "0") or not (value or kind in ("str", "inlineStr"))
        if formula is not None and is_missing:
            details.uncalculated[position] = f"={formula}"
        elif not value and kind != "inlineStr":
            continue
        elif kind == "e":
            details.errors[position] = value or ""
        elif kind == "n" and (code := formats.get(cell.get("s", "0"))):
            details.formats[position] = code
        rows.add(position[0])
        columns.add(position[1])
        check_cells(count := count + 1)
    if count:
        check_area((max(rows) - min(rows) + 1) * (max(columns) - min(columns) + 1))
    return details


def _root(archive: ZipFile, path: str) -> Element:
    with archive.open(path) as file:
        return parse(file).getroot()


def _path_of(archive: ZipFile, name: str) -> str:
    sheets = {each.get("name"): each for each in _root(archive, WORKBOOK).iterfind(".//{*}sheet")}
    ids = [value for key, value in sheets[name].items() if key.endswith("}id")]
    links = _root(archive, "xl/_rels/workbook.xml.rels")
    target = {link.get("Id"): link.attrib["Target"] for link in links}[ids[0]]
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _formats(archive: ZipFile) -> dict[str, str | None]:
    """By the number of the style."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = _root(archive, "xl/styles.xml")
    codes = _BUILT_IN_FORMATS | {
        each.get("numFmtId", ""): each.get("formatCode", "")
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    used = styles.iterfind("{*}cellXfs/{*}xf")
    return {str(number): codes.get(each.get("numFmtId", "")) for number, each in enumerate(used)}


def _cells(archive: ZipFile, path: str) -> Iterator[tuple[Position, Element]]:
    """A row or cell that does not say where it is follows the one before."""
    row = -1
    with archive.open(path) as file:
        for _, element in iterparse(file):
            if not element.tag.endswith("}row"):
                continue
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element:
                column += 1
                if not len(cell):
                    continue
                if named := _REFERENCE.fullmatch(cell.get("r", "")):
                    row, column = int(named[2]) - 1, _column_number(named[1])
                yield (row, column), cell
            element.clear()


def _column_number(letters: str) -> int:
    return sum((ord(each) - 64) * 26**power for power, each in enumerate(reversed(letters))) - 1

"""One sheet of a workbook: .xlsx, .xlsm, .xlsb, .xls or .ods."""

import datetime
import io
import re
import zlib
from decimal import Decimal
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile, ZipFile

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from hub.extensions.tables import xlsx
from hub.extensions.tables.sheet import (
    MAX_UNPACKED_BYTES,
    Options,
    Row,
    Sheet,
    Value,
    check_area,
    check_cells,
    short_list,
)
from hub_protocol.errors import InvalidFile, LimitExceeded, excerpt, problem_of
from hub_protocol.values import MAX_SAFE_INTEGER

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGED_FILE_ERRORS = (
    CalamineError,
    BadZipFile,
    ParseError,
    zlib.error,
    LookupError,
    ValueError,
    RuntimeError,
)
# In a number format: text, and what sets a colour, a locale or padding.
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].')

_Cells = dict[xlsx.Position, Value]


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND_FILE))


def read(content: bytes, options: Options) -> Sheet:
    try:
        archive = _checked_archive(content) if content.startswith(_ZIP) else None
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            return _choose_sheet(book, archive, options.sheet)
    except PasswordError:
        raise InvalidFile("The workbook has a password. Save a copy without one.") from None
    except _DAMAGED_FILE_ERRORS as error:
        message = f"The file is not a workbook, or is damaged: {problem_of(error)}"
        raise InvalidFile(message) from None


def _checked_archive(content: bytes) -> ZipFile | None:
    """None unless it is an .xlsx file."""
    archive = ZipFile(io.BytesIO(content))
    if sum(each.file_size for each in archive.infolist()) > MAX_UNPACKED_BYTES:
        what = "The workbook is too large when it is unpacked"
        raise LimitExceeded.of("max_workbook_bytes", MAX_UNPACKED_BYTES, what)
    return archive if xlsx.WORKBOOK in archive.namelist() else None


def _choose_sheet(
    book: CalamineWorkbook, archive: ZipFile | None, wanted: str | int | None
) -> Sheet:
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in sheets]
    if wanted is None:
        sheets.sort(key=lambda each: each.visible != SheetVisibleEnum.Visible)
        tried = [each.name for each in sheets]
    else:
        tried = [name for name in names if name.casefold() == str(wanted).casefold()]
        if not tried or isinstance(wanted, int):
            tried = [name for number, name in enumerate(names, 1) if str(number) == str(wanted)]
        if not tried:
            raise InvalidFile(
                f"The workbook has no sheet {excerpt(str(wanted))}. "
                f"Its sheets are {short_list([*map(excerpt, names)])}."
            )
    chosen, empty = Sheet([]), set[str | None]()
    for name in tried:
        if not (sheet := _read_sheet(book, archive, name)).rows:
            empty.add(name)
        # A cover has lines of text, and a table has cells side by side.
        elif (is_table := any(row.filled > 1 for row in sheet.rows)) or not chosen.rows:
            chosen = sheet
            if is_table:
                break
    chosen.names = names
    if others := [excerpt(name) for name in tried if name not in (chosen.name, *empty)]:
        chosen.warnings.append(
            f"Only the sheet {excerpt(str(chosen.name))} was imported. The workbook also has "
            f"{short_list(others)}: give one as `sheet` to import it."
        )
    return chosen


def _read_sheet(book: CalamineWorkbook, archive: ZipFile | None, name: str) -> Sheet:
    details = xlsx.details_of(archive, name) if archive else xlsx.Details()
    source, sheet = book.get_sheet_by_name(name), Sheet([], name)
    check_area(source.height * source.width)
    top, left = source.start or (0, 0)
    cells: _Cells = {}
    for row, values in enumerate(source.to_python(), top):
        for column, value in enumerate(values, left):
            if value != "" and (shown := _value(value, details.formats.get((row, column)))) != "":
                cells[row, column] = shown
        check_cells(len(cells))
    cells.update(details.errors | details.uncalculated)
    _unmerge(source, cells, sheet)
    width = max((column + 1 for _, column in cells), default=0)
    rows = sorted({row for row, _ in cells})
    check_area(len(rows) * width)
    sheet.rows = [Row(row + 1, [cells.get((row, at), "") for at in range(width)]) for row in rows]
    if details.uncalculated:
        sheet.warnings.append(
            f"The file has no results for the formulas in {_cell_names(details.uncalculated)}, "
            "so they were imported as text. Open it in a spreadsheet and save it to calculate them."
        )
    if details.errors:
        sheet.warnings.append(
            f"The sheet has errors in place of values: {_cell_names(details.errors)}."
        )
    if archive is None:
        sheet.warnings.append(
            "Number formats and errors are read only from .xlsx files. Here 15% is 0.15, a number "
            "shown as 007 is 7, and a cell with an error is empty."
        )
    return sheet


def _unmerge(source: CalamineSheet, cells: _Cells, sheet: Sheet) -> None:
    """A cell that spans rows stands in each of them, and one that spans columns in the first."""
    rows, area = {row for row, _ in cells}, 0
    for (top, left), (bottom, right) in source.merged_cell_ranges or ():
        if (value := cells.get((top, left))) is None:
            continue
        check_area(area := area + bottom - top)
        for row in rows.intersection(range(top, bottom + 1)):
            cells.setdefault((row, left), value)
        if right > left:
            sheet.spans.setdefault(top + 1, []).append(range(left, right + 1))


def _cell_names(cells: dict[xlsx.Position, str]) -> str:
    def letters(column: int) -> str:
        return (letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)

    return short_list([f"{letters(column)}{row + 1}" for row, column in cells])


def _value(value: object, format: str | None) -> Value:
    match value:
        case bool():
            return value
        case int() | float():
            return _number(value, format or "")
        case datetime.datetime():
            return value.isoformat(" ").removesuffix(" 00:00:00")
        case datetime.timedelta():
            minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
            sign, rest = "-" * (value.days < 0), f"{seconds:06.3f}".removesuffix(".000")
            return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{rest}"
    return str(value).strip().replace("\r\n", "\n")


def _number(value: float, format: str) -> Value:
    """With all of its digits, however few are shown, and with what the format adds in meaning."""
    # A spreadsheet shows 15 digits, which hides that 0.1 + 0.2 is not 0.3.
    is_whole = abs(value) <= MAX_SAFE_INTEGER and value == int(value)
    exact = Decimal(int(value) if is_whole else f"{value:.15g}")
    format = format.partition(";")[0]
    digits = _LITERAL.sub("", format).strip()
    if "%" in digits:
        return f"{exact.scaleb(2):f}%"
    if is_whole and value >= 0 and re.fullmatch("00+", digits):
        return str(exact).zfill(len(digits))
    suffix = re.split(r'[0#?](?=(?:[^"]*"[^"]*")*[^"]*$)|General', format)[-1]
    unit = "".join(text + sign for text, sign in _LITERAL.findall(suffix)).strip()
    # After a comma the number is shown in thousands, and the text is not its unit.
    if re.search(r"[^\W\d]|[%°]", unit) and not digits.endswith(","):
        return f"{exact:f} {unit}"
    if not abs(value) <= MAX_SAFE_INTEGER:
        return f"{value:.15g}"
    return int(exact) if exact == int(exact) else float(exact)

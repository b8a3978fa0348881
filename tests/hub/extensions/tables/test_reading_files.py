"""From a file's bytes to a table, without a hub."""

import csv
import datetime
import io
import zipfile

import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from hub.extensions.simulation import numbers
from hub.extensions.tables.messages import ParseRequest
from hub.extensions.tables.sheet import Options
from hub.extensions.tables.worker import parse
from hub.spreadsheets import as_csv
from hub_protocol import HubError, Limits
from hub_protocol.tables import Table
from tests.support.workbooks import workbook

CLEAN = "Name,Wert,Einheit\nFörderhöhe,30.5,m\nDurchfluss,1200.25,m³/h\nNummer,007,\n"
HEADINGS, *ROWS = csv.reader(io.StringIO(CLEAN))
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return parse(content, ParseRequest("", Options(**options), Limits().max_frame_bytes))


def shown(parsed):
    table = Table(parsed.data)
    return [[each.heading for each in table.columns] if parsed.header else None, *table.grid()]


def refusal(content, **options):
    with pytest.raises(HubError) as caught:
        read(content, **options)
    return caught.value


SPELLINGS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "decimal commas in tabs": GERMAN.replace(";", "\t"),
    "decimal commas in quotes": CLEAN.replace("30.5", '"30,5"').replace("1200.25", '"1200,25"'),
    "thousands": CLEAN.replace("1200.25", '"1,200.25"'),
    "German thousands": GERMAN.replace("1200", "1.200"),
    "French thousands": GERMAN.replace("1200", "1\u202f200"),
    "stated separator": "sep=;\r\n" + GERMAN,
    "CR": CLEAN.replace("\n", "\r"),
    "padding": CLEAN.replace(",", " , ").replace("Name", '"Name"'),
    "empty rows": "\n,,\n" + CLEAN.replace("\n", "\n\n") + ",,\n",
    "empty columns": "".join(f",{line.replace(',', ',,')},,\n" for line in CLEAN.splitlines()),
    "short row": CLEAN.replace("007,", "007"),
    "zeros in a formula": CLEAN.replace("007", '="007"'),
    "a million empty rows": CLEAN + ",,\r\n" * 2**20,
    "end of file mark": CLEAN + "\x1a",
    **{it: CLEAN.encode(it) for it in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_another_spelling_reads_like_the_clean_file(name):
    parsed = read(SPELLINGS[name])
    assert (shown(parsed), parsed.title, parsed.warnings) == ([HEADINGS, *ROWS], None, [])


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp1252", GERMAN.replace(",", "")),
        ("cp1252", "Name;Value\nTemperature;5 °C\nGap;3 µm"),
        ("cp1252", "Désignation;Qté\nPompe à eau;3\nCrème;4 €"),
        ("cp1252", "Ciudad;Año\nSão João;3\nLogroño;4"),
        ("cp1252", "Name;Age\nJosé;3\nSøren;4\nZoë;5"),
        ("cp1252", "Name;Flow\nA;3 m³/h\nB;±4 m²"),
        ("cp1250", "Nazwa;Wartość\nPrzepływ;12\nCiśnienie;4"),
        ("cp1251", "Имя;Значение\nДавление;30"),  # noqa: RUF001
        ("cp932", "名前;値\nポンプの高さ;30"),
    ],
)
def test_a_code_page_is_told_and_named(encoding, text):
    parsed = read(text.encode(encoding))
    assert shown(parsed) == [line.split(";") for line in text.splitlines()]
    assert "not in UTF-8" in parsed.warnings[0]
    assert read(text.encode(encoding), encoding=encoding).warnings == []


@pytest.mark.parametrize("above", ["Pumps\n", "Pumps,,\n", "Pumps\n\n", "\n,Pumps,\n,,\n"])
def test_a_title_above_the_headings_is_the_label(above):
    parsed = read(above + CLEAN)
    assert (parsed.title, shown(parsed), parsed.warnings) == ("Pumps", [HEADINGS, *ROWS], [])


def test_further_lines_above_the_table_are_quoted_in_a_warning():
    parsed = read("Pumps, 2024\nAs of;May\n\n" + GERMAN)
    assert (parsed.title, shown(parsed)) == ("Pumps, 2024", [HEADINGS, *ROWS])
    assert "'As of May'" in parsed.warnings[0]


@pytest.mark.parametrize(
    ("text", "header"),
    [
        ("Flow,12\nHead,30", False),
        ("Flow,12", False),
        ("Pressure,1.5 bar\nFlow,12\nHead,30", False),
        ("Flow,\nHead,30\nPower,4", False),
        ("Flow,n/a\nHead,30\nPower,4", False),
        ("1,2,3\n4,5,6", False),
        ("2024-01-01,a,3\n2024-01-02,b,4", False),
        ("Name,Town\nAda,London", True),
        ("Region,2023,2024\nNorth,5,6\nSouth,7,8", True),
        ("Model,50 Hz,60 Hz\nA,1450,1750", True),
        (",Flow,Head\nA,12,30", True),
        ("Name,Flow", True),
    ],
)
def test_a_first_row_of_values_is_no_header_and_either_can_be_asked_for(text, header):
    grid = [line.split(",") for line in text.splitlines()]
    assert shown(read(text)) == (grid if header else [None, *grid])
    assert shown(read(text, header=not header)) == ([None, *grid] if header else grid)


def test_quoted_line_breaks_and_long_rows_are_kept():
    parsed = read('Name,Note\r\n"a, b","one\r\ntwo ""2"""\r\nc,d,e\r\n')
    assert shown(parsed) == [["Name", "Note", ""], ["a, b", 'one\ntwo "2"', ""], ["c", "d", "e"]]
    assert "more cells than headings in line 4" in parsed.warnings[0]


@pytest.mark.parametrize(
    ("text", "options", "number"),
    [
        ("Flow;1,200\nHead;2,5", {}, 1.2),
        ("Flow;1,234\nHead;2,5", {}, 1.234),
        ("Flow;1.200\nHead;2,5", {}, 1200),
        ("Flow;1.200 rpm\nHead;2,5 m", {}, 1200),
        ("Flow;-1,200 bar\nHead;2,5 m", {}, -1.2),
        ('Flow,"1,200"\nHead,2.5', {}, 1200),
        ("Flow;4,75-\nHead;2,5", {}, -4.75),
        ("Flow,1.234\nHead,2.5", {}, 1.234),
        ("Flow;1,200", {"decimal_mark": ","}, 1.2),
        ("Flow;1,200", {"decimal_mark": "."}, 1200),
        ("Flow;1,200\nHead;30", {}, None),
        ("Flow;1.200\nVersion;2.1\nHead;30", {}, None),
        ('Flow,"1,200"\nPins,"1,2"\nHead,30', {}, None),
        ("Flow\t1,200\nHead\t2,5\nPower\t4.5", {}, None),
    ],
)
def test_a_model_reads_the_number_that_was_meant_or_asks(text, options, number):
    parsed = read(text, **options)
    value = Table(parsed.data).cell(0, "value").value
    if number is None:
        assert "decimal_mark" in parsed.warnings[0]
        with pytest.raises(numbers.InvalidValue, match="ambiguous"):
            numbers.read(value)
    else:
        assert (numbers.read(value).number if isinstance(value, str) else value) == number


def test_what_only_looks_like_a_number_is_left_alone():
    values = ["192.168.100.200", "24.12.2024", "1.10", "007", "1,2,3", "12345678901234567890"]
    text = "Head;2,5\n" + "".join(f"x;{each}\n" for each in values)
    assert [row[1] for row in shown(read(text))[2:]] == values


def test_a_column_that_only_other_columns_make_thousands_gets_a_warning():
    text = "Part;Version;Flow\nPump;1.100;1,5\nValve;2.250;2,5\n"
    (warning,) = read(text).warnings
    assert "read as thousands: '1.100' in line 2" in warning
    assert read(text, decimal_mark=",").warnings == read(text + "Pipe;950;3\n").warnings == []


def test_one_column_of_decimal_commas_is_not_split():
    assert shown(read("Flow\n1,5\n2,25\n3\n")) == [["Flow"], ["1.5"], ["2.25"], ["3"]]


CELLS = st.sampled_from(["", " a ", "1,5", "1.200", "=A1", "-x", "'q", 'a"\r\nb', "007", "a;b\tc"])


@given(
    st.integers(1, 4).flatmap(
        lambda n: st.lists(st.lists(CELLS, min_size=n, max_size=n), min_size=1)
    )
)
def test_our_own_export_comes_back_the_same(grid):
    parsed = read("\ufeff" + as_csv(grid))
    assert [row for row in shown(parsed) if row is not None] == grid


@given(st.text('ab1,;."\t\r\n #=', max_size=40), st.booleans() | st.none())
def test_any_text_is_a_table_or_is_refused_by_name(text, header):
    try:
        outcome = read(text, header=header).columns > 0
    except HubError as error:
        outcome = error.code
    assert outcome in (True, "INVALID_FILE")


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (b"", {}, "empty"),
        (b",,\n\n", {}, "empty"),
        (b'a,b\n1,"open\n2,3\n', {}, "Line 2 has a quotation mark"),
        (b'a,b\n1,"open\n2,"x"\n', {}, "Line 2 has a quotation mark"),
        (b"%PDF-1.7\n", {}, "neither CSV nor a workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, "neither CSV nor a workbook"),
        (b"a\nb\0c\n", {}, "line 2 has the control character U+0000"),
        (b"<html><table>", {}, "neither CSV nor a workbook"),
        (b"a\n\xff", {"encoding": "utf-8"}, "Line 2 is not valid utf-8"),
        (b"a", {"encoding": "zlib"}, "no encoding"),
        (workbook(A=[[1]])[:300], {}, "damaged"),
        (workbook(A=[[1]]), {"sheet": "B"}, "no sheet 'B'. Its sheets are 'A'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_by_its_cause(content, options, cause):
    error = refusal(content, **options)
    assert (error.code, cause in error.message) == ("INVALID_FILE", True), error.message


def test_a_workbooks_cells_mean_what_they_show():
    cells = [
        (12, "General", 12),
        (0.1 + 0.2, "0.0", 0.3),
        (1.234, "0.0", 1.234),
        (1200, '"$"#,##0.00', 1200),
        (0.07, "0%", "7%"),
        (0.1255, "0.0%;[Red]-0.0%", "12.55%"),
        (15, '0"%"', "15 %"),
        (1.5, '0.0 "bar"', "1.5 bar"),
        (1500, '0.0,"k"', 1500),
        (7, "000", "007"),
        ("007", "@", "007"),
        ("1,200", "@", "1,200"),
        (1e20, "General", "1e+20"),
        (True, "General", True),
        (datetime.date(2024, 2, 1), "dd/mm/yyyy", "2024-02-01"),
        (datetime.datetime(2024, 2, 1, 8, 30), "m/d/yy h:mm", "2024-02-01 08:30:00"),
        (datetime.time(8, 30), "h:mm", "08:30:00"),
        (datetime.timedelta(hours=36, minutes=5), "[h]:mm", "36:05:00"),
    ]
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for row, (value, format, _) in enumerate(cells, 3):
            sheet.write(row, 2, value, book.add_format({"num_format": format}))
    table = Table(read(file.getvalue()).data)
    assert [table.cell(at, "key").value for at in range(len(table))] == [it[2] for it in cells]


def test_a_formula_gives_its_result_and_one_without_is_named():
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        results = {"=2*3": 6, "=1/0": "#DIV/0!", "=B1": "", "=B1+1": 0}
        for row, (formula, result) in enumerate(results.items()):
            sheet.write(row, 0, "x")
            sheet.write_formula(row, 1, formula, None, result)
    parsed = read(file.getvalue())
    assert [row[1] for row in shown(parsed) if row] == ["6", "#DIV/0!", "=B1", "=B1+1"]
    assert ("formulas in B3, B4" in parsed.warnings[0], "B2" in parsed.warnings[1]) == (True, True)


def test_merged_cells_give_a_title_joined_headings_and_repeated_keys():
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        merged = {"A1:C1": "Pumps", "A2:A3": "Model", "B2:C2": "Flow", "A4:A5": "P1"}
        for cells, text in merged.items():
            sheet.merge_range(cells, text)
        for row, values in enumerate([("Min", "Max"), (1, 2), (3, 4)], 2):
            sheet.write_row(row, 1, values)
    parsed = read(file.getvalue())
    assert parsed.title == "Pumps"
    assert shown(parsed) == [["Model", "Flow Min", "Flow Max"], ["P1", "1", "2"], ["P1", "3", "4"]]


def test_the_first_sheet_with_a_table_is_read_and_the_others_are_named():
    content = workbook(Cover=[["Plant"]], Pumps=[["Flow", 12]], Valves=[["Size", 5]])
    parsed = read(content)
    assert (parsed.sheet, "'Cover', 'Valves'" in parsed.warnings[0]) == ("Pumps", True)
    for sheet in ("valves", 3, "3"):
        chosen = read(content, sheet=sheet)
        assert (shown(chosen), chosen.warnings) == ([None, ["Size", "5"]], [])


def test_an_open_document_sheet_is_read_with_a_warning_of_what_is_not():
    cells = (
        '<table:table-cell office:value-type="string"><text:p>Flow</text:p></table:table-cell>'
        '<table:table-cell office:value-type="float" office:value="1.5"/>'
    )
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        sheet = (
            f'<table:table table:name="A"><table:table-row>{cells}</table:table-row></table:table>'
        )
        archive.writestr(
            "content.xml", f"<office:document-content>{sheet}</office:document-content>"
        )
    parsed = read(file.getvalue())
    assert (shown(parsed), "Number formats" in parsed.warnings[0]) == (
        [None, ["Flow", "1.5"]],
        True,
    )


def test_what_is_past_a_limit_is_refused_by_its_name():
    with xlsxwriter.Workbook(sparse := io.BytesIO()) as book:
        (sheet := book.add_worksheet()).write("A1", 1)
        sheet.write("XFD1048576", 1)
    with (
        zipfile.ZipFile(
            bomb := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as archive,
        archive.open("xl/sharedStrings.xml", "w") as member,
    ):
        for _ in range(257):
            member.write(bytes(2**20))
    files = {
        "max_sheet_area": sparse.getvalue(),
        "max_workbook_bytes": bomb.getvalue(),
        "max_table_columns": "a," * 1001,
        "max_table_cells": ("a," * 999 + "\n") * 501,
        "max_frame_bytes": f"a,{'b' * 100_000}\n" * 90,
    }
    assert [refusal(content).details["limit"] for content in files.values()] == [*files]

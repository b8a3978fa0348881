"""Comparing values and notes with a page, below the operations."""

import random
from types import SimpleNamespace

import msgspec
import pytest

from hub.api.jobs import Requester
from hub.extensions.documents.checks.canvas_claims import cited_by
from hub.extensions.documents.checks.checker import Checker
from hub.extensions.documents.checks.citations import parsed
from hub.extensions.documents.checks.claims import Claim, Prose, value_in_use
from hub.extensions.documents.limits import ReadSlots
from hub.extensions.documents.pdf.geometry import union
from hub.extensions.documents.pdf.model import Cell, Page, Region, Word
from hub.extensions.documents.refs import cell_ref, region_ref
from hub.extensions.documents.tables import table_nodes
from hub_protocol import Edge, Node

V, U, D = "verified", "unchecked", "differs"
PAGE = {"slug": "sheet", "page": 1}

RATINGS = [
    "Parameter|Min|Typ|Max|Unit",
    "Leakage||1|5|µA",
    'Idle current|80|120|180|"',
    "Resistance||47||mΩ",
    "Capacitance||730|950|pF",
    "Storage|\ufffd25||85|°C",
    "Bias||7||\ufffdA",
]
PUMPS = ["Pump|Pressure [bar]|Speed (rpm)", "K1|1,5|1200", "K2|9,9|1 450"]
PAIRS = ["Rated pressure|1,5 bar", "Burst pressure|9,9 bar", "Head [cm]|150", "Housing|Bronze"]
SENTENCES = [
    "The pump runs at 1.5 bar and 1200 rpm.",
    "The inlet takes 2 bar and the outlet 6 bar.",
    "It draws 5 mA at ±12 V, and moves 3 m/s at 10-20 °C.",
]


def words_at(text, left, top):
    words = []
    for word in text.split():
        words.append(Word(word, (left, top + 2, left + 5 * len(word), top + 12)))
        left += 5 * len(word) + 3
    return words


def page_of(*blocks, **fields):
    """A block is a paragraph, or a table's rows. One that starts in lower case has no headings."""
    lines, regions, top = [], [], 0
    for block in blocks:
        at = {"id": f"p1-{len(regions)}", "page": 1}
        if isinstance(block, str):
            lines.append(words_at(block, 0, top))
            box = union([word.bbox for word in lines[-1]])
            regions.append(Region(**at, kind="paragraph", bbox=box, text=block))
            top += 40
            continue
        cells = []
        for row, line in enumerate(block):
            texts = [*enumerate(line.split("|"))]
            cells += [
                Cell(row, col, 1, 1, text, (120 * col, top, 120 * col + 120, top + 15))
                for col, text in texts
            ]
            lines.append([it for col, text in texts for it in words_at(text, 120 * col + 3, top)])
            top += 15
        box, heads = union([cell.bbox for cell in cells]), int(block is not PAIRS)
        text = "\n".join(block).replace("|", "\t")
        regions.append(
            Region(**at, kind="table", bbox=box, text=text, cells=cells, header_rows=heads)
        )
        top += 40
    fields = {"source": "text", "reader": 2} | fields
    return Page(number=1, width=612, height=792, lines=lines, regions=regions, **fields)


SHEET = page_of(RATINGS, PUMPS, PAIRS, *SENTENCES)


def cell(text, **changes):
    region, found = next((r, c) for r in SHEET.regions for c in r.cells or () if c.text == text)
    return table_nodes.plain_ref(cell_ref("sheet", region, found)) | changes


def bare(text):
    return cell(text, quote=None)


def row(text):
    _, top, _, bottom = cell(text)["bbox"]
    return PAGE | {"bbox": [0, top, 600, bottom]}


def region(number):
    return table_nodes.plain_ref(region_ref("sheet", SHEET.regions[number]))


async def check(claims, page=SHEET):
    async def document_in(key, slug):
        return SimpleNamespace(name="sheet 2.pdf", slug=slug)

    async def read(*where):
        return page

    repository = SimpleNamespace(document_in=document_in, page=read, page_read_now=read)
    return await Checker(repository, ReadSlots(), Requester("w", "ada"), None).check(claims)


async def states_of(data, *edges, label="", page=SHEET):
    links = [
        Edge(id=f"e{n}", source="n", target="d", data={"source_ref": ref})
        for n, ref in enumerate(edges)
    ]
    cited = [*cited_by(Node(id="n", label=label, data=data), links, {})]
    findings = await check([each.claim for each in cited], page)
    return {(c.id, c.row, c.col): f.state for c, f in zip(cited, findings, strict=True)}


def placed(number):
    table = SHEET.regions[number]
    lines = [RATINGS, PUMPS, PAIRS][number]
    rows = []
    for at in range(table.header_rows, len(lines)):
        cells = [each for each in table.cells if each.row == at]
        refs = [table_nodes.plain_ref(cell_ref("sheet", table, each)) for each in cells]
        listed = [
            {"text": each.text} | ({"source_ref": ref} if each.text else {})
            for each, ref in zip(cells, refs, strict=True)
        ]
        rows.append({"cells": listed, "source_ref": row(cells[0].text)})
    columns = lines[0].split("|") if table.header_rows else []
    return {"rows": rows, "columns": columns, "source_ref": region(number)}


@pytest.mark.parametrize(
    ("text", "used", "ref", "state"),
    [
        ("1,5 bar", {}, cell("1,5 bar"), V),
        ("1.50 bar", {}, bare("1,5 bar"), V),
        ("1,5bar", {"unit": "bar"}, bare("1,5 bar"), V),
        (1.5, {"unit": "bar"}, bare("1,5 bar"), V),
        ("9,9 bar", {}, bare("1,5 bar"), D),
        ("9,9 bar", {}, cell("1,5 bar"), D),
        ("9,9 bar", {}, cell("1,5 bar", quote="9,9 bar"), D),
        ("1,5 bar", {}, cell("1,5 bar", quote="9,9 bar"), D),
        ("15 bar", {}, bare("1,5 bar"), D),
        ("-1,5 bar", {}, bare("1,5 bar"), D),
        ("1,5 mbar", {}, bare("1,5 bar"), D),
        ("1,5 barg", {}, bare("1,5 bar"), D),
        ("1,5 furlongs", {}, bare("1,5 bar"), U),
        ("1,5 bar", {"unit": "kPa"}, bare("1,5 bar"), D),
        ("1,5", {}, bare("1,5 bar"), U),
        ("< 1,5 bar", {}, bare("1,5 bar"), D),
        ("max 1,5 bar", {}, bare("1,5 bar"), D),
        ("", {}, bare("1,5 bar"), D),
        # The unit stands in a heading, a key or a cell.
        ("1,5", {"unit": "bar", "heading": "Pressure [bar]", "key": "K1"}, cell("1,5"), V),
        ("1,5 bar", {}, cell("1,5"), V),
        ("1,5 kPa", {}, cell("1,5"), D),
        ("1,5", {"unit": "kPa"}, cell("1,5"), D),
        ("1,5", {"heading": "Pressure [kPa]"}, cell("1,5"), D),
        ("1,5", {"heading": "Pressure [BAR]", "unit": "BAR"}, cell("1,5"), D),
        ("1,5", {"heading": "Pressure"}, cell("1,5"), U),
        ("1,5", {"heading": "Pressure [bar] x100"}, cell("1,5"), U),
        ("1,5", {"heading": "Pressure [bar] [x10]"}, cell("1,5"), D),
        ("150", {"key": "Head [cm]"}, cell("150"), V),
        ("150", {"key": "Head [m]"}, cell("150"), D),
        ("150", {"key": "Head"}, cell("150"), U),
        ("1", {"unit": "\u03bcA"}, cell("1"), V),
        ("1", {"unit": "mA"}, cell("1"), D),
        ("120", {"unit": "µA"}, cell("120"), V),
        ("47", {"unit": "m\u2126"}, cell("47"), V),
        ("47", {"unit": "mOhm"}, cell("47"), V),
        ("47", {"unit": "MΩ"}, cell("47"), D),
        ("MΩ", {}, cell("mΩ"), D),
        ("1450", {"unit": "RPM"}, cell("1 450"), V),
        ("1.200", {"unit": "rpm"}, cell("1200"), U),
        # It stands in another column or row.
        ("950", {"unit": "pF", "heading": "Typ"}, cell("950"), D),
        ("950", {"unit": "pF", "key": "Capacitance typ"}, cell("950"), D),
        ("47", {"unit": "mΩ", "heading": "Min Typ Max"}, cell("47"), U),
        ("47", {"unit": "mΩ", "heading": "Min Max"}, cell("47"), D),
        ("Housing Bronze", {}, row("Bronze"), V),
        ("950", {"unit": "pF", "heading": "Rating"}, cell("950"), U),
        ("9,9 bar", {"key": "Rated pressure"}, cell("9,9 bar"), D),
        ("9,9 bar", {"key": "p"}, cell("9,9 bar"), V),
        ("9,9 bar", {"key": "Burst pressure at 80 °C"}, cell("9,9 bar"), U),
        # Only a row, a table or a page is cited.
        ("730", {"unit": "pF", "heading": "Typ"}, row("730"), V),
        ("950", {"unit": "pF", "heading": "Typ"}, row("730"), D),
        ("950 pF", {}, row("730"), U),
        ("730 950", {"unit": "pF"}, row("730"), D),
        ("47 mΩ", {}, row("47"), V),
        ("1,5 bar", {"key": "Rated pressure"}, region(2), V),
        ("9,9 bar", {"key": "Rated pressure"}, region(2), D),
        ("9,9 bar", {}, region(2), U),
        ("1,5 bar", {"key": "Rated pressure"}, PAGE, V),
        ("9,9 bar", {"key": "Rated pressure"}, PAGE, D),
        ("9,9 bar", {"key": "Rated pressure"}, PAGE | {"quote": "9,9 bar"}, D),
        ("6 bar", {"key": "Rated pressure"}, PAGE | {"quote": "6 bar"}, D),
        ("9,9 bar", {"key": "p"}, PAGE, U),
        ("7,7 bar", {}, PAGE, D),
        ("Bronze", {"key": "Housing"}, PAGE, V),
        ("Steel", {"key": "Housing"}, PAGE, D),
        # It is in a sentence.
        ("1.5 bar", {}, region(3), V),
        ("1.5", {"key": "Pressure [bar]"}, region(3), V),
        ("1.5", {"key": "Pressure [kPa]"}, region(3), D),
        ("1.5 bar", {"unit": "kPa"}, region(3), D),
        ("1.5 kPa", {"unit": "bar"}, region(3), D),
        ("1200 bar", {}, region(3), D),
        ("6 bar", {}, region(4), U),
        ("6 bar", {}, PAGE | {"quote": "outlet 6 bar"}, V),
        ("5 MA", {}, PAGE | {"quote": "5 MA"}, D),
        ("12 V", {}, PAGE | {"quote": "12 V"}, U),
        ("3 m", {}, PAGE | {"quote": "3 m"}, D),
        ("20 °C", {}, region(5), U),
        # A glyph could not be named.
        ("\ufffd25", {"unit": "°C"}, cell("\ufffd25"), U),
        ("25", {"unit": "°C"}, cell("\ufffd25"), U),
        ("7", {"unit": "\ufffdA"}, cell("7"), U),
        ("7", {"unit": "A"}, cell("7"), U),
        ("7", {}, cell("7"), U),
    ],
)
async def test_a_value_is_verified_only_as_the_page_has_it(text, used, ref, state):
    (found,) = await check([Claim(parsed(ref), value_in_use(text, **used))])
    assert found.state == state, found.message


@pytest.mark.parametrize(
    ("text", "ref", "state"),
    [
        *((sentence, region(3 + n), V) for n, sentence in enumerate(SENTENCES)),
        ("- **Pressure:** 1.5 bar (sheet 2.pdf, p. 1)", region(3), V),
        ("The pump runs at 2.5 bar and 1200 rpm.", region(3), D),
        ("The pump runs at 1.5 kPa and 1200 rpm.", region(3), D),
        ("The pump runs at 1.5 bar and 1200 rpm. It weighs 4 kg.", region(3), D),
        ("We need 3 pumps at 1.5 bar and 1200 rpm.", region(3), U),
        ("The pump runs at max 1.5 bar.", region(3), U),
        ("The pump is quiet.", region(3), U),
        ("The inlet takes 6 bar and the outlet 2 bar.", region(4), D),
        ("The outlet takes 2 bar and the inlet 6 bar.", region(4), U),
        ("The inlet takes 6 bar", region(4), U),
        ("the outlet 6 bar", region(4), V),
        ("The inlet takes 2 bar", PAGE, V),
        ("2 bar", PAGE, U),
        ("7,7 bar", PAGE, D),
        (SENTENCES[2].replace("mA", "MA"), region(5), D),
        (SENTENCES[2].replace("±", ""), region(5), U),
        (SENTENCES[2].replace("m/s", "m/h"), region(5), D),
        ("Rated at 1,5 bar", bare("1,5 bar"), V),
        ("Rated at 9,9 bar", bare("1,5 bar"), D),
        ("K1 gives 1.5 bar", cell("1,5"), V),
        ("K2 gives 1.5 bar", cell("1,5"), U),
        ("Pressure [kPa]: 1,5", cell("1,5"), D),
        ("- 1,5 bar", cell("1,5 bar"), U),
        ("> 1,5 bar", cell("1,5 bar"), D),
        ("1,6", cell("1,5"), D),
        ("Typically 950 pF", row("730"), U),
        ("The resistance is 47 mΩ", row("47"), V),
        ("Capacitance 730 950 pF", row("730"), U),
        ("Capacitance 730; 950 pF", row("730"), V),
        ("Rated pressure 9,9 bar", region(2), U),
        ("Burst pressure 9,9 bar", region(2), V),
        ("\ufffd25", cell("\ufffd25"), U),
        ("7", cell("7"), U),
    ],
)
async def test_a_notes_numbers_are_verified_only_as_the_page_has_them(text, ref, state):
    (found,) = await check([Claim(parsed(ref), Prose(text))])
    assert found.state == state, found.message


async def test_a_label_counts_and_each_number_may_come_from_another_source():
    ref = cell("1,5 bar")
    assert await states_of({"source_ref": ref}, label="9,9 bar") == {("n", None, None): D}
    assert await states_of({"source_ref": ref}, label="Pressure") == {("n", None, None): V}
    both = {"text": "1,5 bar and 47 mΩ"}
    assert [*(await states_of(both, ref, cell("47"), cell("150"))).values()] == [V, V, U]
    assert [*(await states_of(both, ref, cell("150"))).values()] == [D, D]


async def test_an_edited_heading_or_unit_cell_changes_the_values_that_it_governs():
    pumps = placed(1)
    assert set((await states_of(pumps)).values()) == {V}
    pumps["columns"][1] = "Pressure [kPa]"
    differing = {where[1:] for where, state in (await states_of(pumps)).items() if state == D}
    assert differing == {(None, None), (0, None), (0, 1), (1, None), (1, 1)}
    ratings = placed(0)
    ratings["rows"][1]["cells"][4] = ratings["rows"][0]["cells"][4].copy()  # For its ditto mark.
    ratings["rows"][0]["cells"][4]["text"] = "mA"
    states = await states_of(ratings)
    assert [states["n", 0, col] for col in (0, 2, 3, 4)] == [V, D, D, D]
    assert [states["n", at, None] for at in range(6)] == [D, V, V, V, U, U]


async def test_what_is_typed_beside_cited_cells_is_not_verified():
    ratings = placed(0)
    ratings["rows"][2]["cells"][3]["text"] = "47"
    assert (await states_of(ratings))["n", 2, None] == D
    pairs = placed(2)
    pairs["rows"].append({"key": "Mine", "value": "3 bar"})
    states = await states_of(pairs)
    assert (states["n", None, None], states["n", 0, None]) == (U, V)
    pairs["rows"][0]["section"] = "Outlet"
    assert (await states_of(pairs))["n", 0, 1] == U
    headless = placed(1) | {"columns": []}
    assert (await states_of(headless))["n", 0, 1] == U


async def test_no_change_of_a_digit_or_a_prefix_leaves_a_table_verified():
    chance = random.Random(1)
    for _ in range(150):
        data = placed(chance.choice([1, 2]))
        holders = [(it, "text") for each in data["rows"] for it in each["cells"]]
        holder, name = chance.choice(holders)
        text = holder[name]
        at = chance.randrange(len(text) + 1)
        holder[name] = text[:at] + chance.choice("123456789kM") + text[at + chance.randrange(2) :]
        if holder[name] != text:
            assert (await states_of(data))["n", None, None] != V, holder


async def test_a_page_of_the_first_reader_or_of_ocr_verifies_nothing():
    claims = [Claim(parsed(cell("1,5 bar")), value_in_use(it)) for it in ("1,5 bar", "9,9 bar")]
    old = await check(claims, page_of(RATINGS, PUMPS, PAIRS, reader=1))
    assert [(it.state, "Read the document again" in it.message) for it in old] == [(U, True)] * 2
    scanned = await check(claims, page_of(RATINGS, PUMPS, PAIRS, source="ocr"))
    assert [(it.state, "OCR" in it.message) for it in scanned] == [(U, True), (D, True)]


async def test_a_citation_of_an_earlier_reading_is_compared_with_the_present_one():
    (misread,) = page_of(["Parameter|Typ", "Leakage|1 mA", "Bias|2 V"]).regions
    misread = msgspec.structs.replace(misread, id="p1-old")
    page = page_of(["Parameter|Typ", "Leakage|1 µA", "Bias|2 V"], earlier=[misread])
    leakage, bias = (cell_ref("sheet", misread, misread.cells[at]) for at in (3, 5))
    cited = ("1 mA", leakage), ("1 µA", leakage), ("2 V", bias)
    found = await check([Claim(ref, value_in_use(text)) for text, ref in cited], page)
    assert [(it.state, it.on_page) for it in found] == [(D, "1 μA"), (V, "1 μA"), (V, "2 V")]


async def test_any_text_gets_a_state_and_no_absent_number_is_verified():
    chance = random.Random(2)
    pieces = [*"-+.,;/^e()[]*±<²½\n \ufffd\u0661", "1,5", "10", " bar", "K1", " max ", "4321"]
    refs = [PAGE, cell("1,5"), bare("1,5 bar"), row("730"), region(0), region(5), cell('"')]
    texts = ["".join(chance.choices(pieces, k=chance.randrange(7))) for _ in range(1500)]
    contents = [
        chance.choice([Prose(it), Prose("", it), value_in_use(it, *chance.choices(texts, k=3))])
        for it in texts
    ]
    findings = await check([Claim(parsed(chance.choice(refs)), it) for it in contents])
    assert {each.state for each in findings} == {V, U, D}
    verified = (text for text, found in zip(texts, findings, strict=True) if found.state == V)
    assert [text for text in verified if "4321" in text] == []


@pytest.mark.parametrize(
    ("headings", "line", "states"),
    [
        ("Dim|INCHES MIN", "A|0.5", {"INCHES": V, "in": V, "mm": D}),
        ("Dim|INCHES* NOM", "A|0.5", {"INCHES*": V, "mm": D}),
        ("Dim|Millimeters Max.", "A|12", {"Millimeters": V, "mm": V, "m": D, "in": D}),
        ("Name|Symbol|INCHES MIN", "Height|A|0.5", {"in": V, "A": D}),
        ("Name|INCHES MIN", "Number of Pins|5", {"INCHES": U, None: U}),
        ("Name|INCHES MAX", "Foot Angle|8", {"INCHES": U}),
        ("Name|Max [mm]", "θ|8", {"mm": U}),
        ("Name|Centre of mass [mm]", "K1|8", {"mm": V}),
        ("Name|Speed rev min", "K1|8", {"rev": U}),
        ("Name|Loss at 25 °C Max", "K1|8", {"°C": U}),
        ("Name|Value", "Altitude|3000 meters", {"meters": V, "m": V, "mm": D}),
        ("Name|Kind|K1", "Mass|kg (without brake)|3", {"kg": V, "g": U}),
        ("Name|Kind|K1", "Mass|kg (per metre)|3", {"kg": U}),
        ("Name|Kind|K1", "Mass|kg (in thousands)|3", {"kg": U}),
        ("Name|Kind|K1", "Mass|kg (or lb)|3", {"kg": U, "lb": U}),
        ("Name|Kind|K1 [lb]", "Mass|kg (dry)|3", {"kg": D, "lb": V}),
        ("Name|Kind|K1", "Coil|Power (Note 7) [W]|3", {"W": V, "kW": U}),
        ("Name|Conditions|K1", "Coil|Load [W]|3", {"W": U}),
        ("Dimensions (mm)|C", "K1|60", {"mm": V, "in": U}),
        ("Dimensions (mm)|Mass", "K1|60", {"mm": U}),
        ("Dimensions (mm)|Price", "20|60", {"mm": U}),
        ("Resistance (Ω)|Code", "1,000|102", {"Ω": U}),
        ("Name|Kind|G05030\ufffd", "Current|A (rms)|1.1", {"A (rms)": V, "mA": U, None: V}),
        ("Name|Leak \ufffdA", "K1|7", {"A": U, None: U}),
        ("Name|Speed X10\ufffd", "K1|7", {None: U}),
        ("Name|Kind|Leak \ufffdg", "K1|kg (dry)|7", {"kg": U}),
        ("Name|Value", "Supply|AC500V", {"V": V, "kV": U, "mm": U}),
    ],
)
async def test_a_unit_is_verified_only_where_the_table_gives_it(headings, line, states):
    page = page_of([headings, line])
    ref = cell_ref("sheet", page.regions[0], page.regions[0].cells[-1])
    (key, *_, text), heading = line.split("|"), headings.split("|")[-1]
    claims = [Claim(ref, value_in_use(text, unit, heading, key)) for unit in states]
    found = await check(claims, page)
    assert [each.state for each in found] == [*states.values()], [it.message for it in found]


@pytest.mark.parametrize("heading", ["Run [league]", "Run (league)", "Run"])
async def test_a_unit_with_no_known_name_must_stay_as_it_is(heading):
    page = page_of(["Horse|Run [furlong]", "Bay|12"])
    ref = cell_ref("sheet", page.regions[0], page.regions[0].cells[3])
    claims = [Claim(ref, value_in_use("12", heading=it)) for it in ("Run [furlong]", heading)]
    assert [each.state for each in await check(claims, page)] == [V, U]

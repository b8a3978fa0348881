"""A document is a list of headings ("# …"), paragraphs, and tables as text with | between cells."""

import dataclasses
import random

import msgspec
import pytest

from hub.extensions.documents.pdf.model import Cell, Region
from hub.extensions.documents.refs import region_ref
from hub.extensions.documents.revisions.comparison import Comparison
from hub.extensions.documents.revisions.contents import Contents
from hub.extensions.documents.revisions.similarity import has_like_name
from hub.extensions.documents.tables.headings import TableContext
from hub_protocol.models import SourceRef

GONE, UNSURE = "gone", "uncertain"


def contents(slug, parts):
    """A table that begins with ! has no headings."""
    regions, tables = [], {}
    for number, part in enumerate([parts] if isinstance(parts, str) else parts):
        top = 1000 * number
        fields = {"id": f"p1-{number}", "page": 1, "bbox": (0, top, 900, top + 900)}
        if "|" in part:
            rows = [[it.strip() for it in row.split("|")] for row in part.lstrip("!").split(";")]
            cells = [
                Cell(r, c, 1, 1, text, (50 * c, top + 20 * r, 50 * c + 40, top + 20 * r + 10))
                for r, row in enumerate(rows)
                for c, text in enumerate(row)
                if text
            ]
            regions.append(Region(kind="table", text=part, cells=cells, **fields))
            is_headed = part[0] != "!"
            tables[fields["id"]] = TableContext(int(is_headed), rows[0] * is_headed, {})
        elif part[0] == "#":
            size = 20 - part.count("#")
            regions.append(Region(kind="heading", text=part.strip("# "), size=size, **fields))
        else:
            regions.append(Region(kind="paragraph", text=part, **fields))
    return Contents(slug, slug, regions=regions, tables=tables)


def compared(old, new):
    return Comparison(contents("old", old), contents("new", new))


def of_value(comparison, value):
    ref = msgspec.convert(comparison.old.cite_value(value), SourceRef)
    return comparison.outcome(ref, value.text)


def said(outcome):
    if (target := outcome.target) is None:
        return outcome.status
    return target.value.with_unit if target.value else target.text


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        # Rows and columns move, and others come between them.
        (
            "Name|Min|Max; Flow|1|2; Head|3|4",
            "Name|Maximum|Typ.|Min.; Noise|7|8|9; Head (1)|5|6|3; FLOW|2|0|1",
            {"1": "1", "2": "2", "3": "3", "4": "5"},
        ),
        ("!Flow|12; Mass|3", "!Noise|60; Flow|13", {"12": "13", "3": GONE}),
        ("!Flow|12 l/s; Mass|3", "Name|Value|Note; Flow|13 l/s|new", {"12 l/s": "13 l/s"}),
        (
            "No.|Name|Value; 1|Flow|12; 2|Head|30",
            "No.|Name|Value; 1|Head|31",
            {"12": GONE, "30": "31"},
        ),
        ("Name|Typ|Max; Flow|1|2", "Name|Typ|Max; Flow||2", {"1": GONE, "2": "2"}),
        ("Name|Min|Max; Flow|1|2", "Name|Max; Flow|2", {"1": GONE, "2": "2"}),
        ("Name|Min; Flow|1", "Name|Max; Flow|1", {"1": UNSURE}),
        ("Name|P (50 Hz)|Q; A|1|2", "Name|P (60 Hz)|Q; A|1|2", {"1": UNSURE, "2": "2"}),
        ("!Rated pressure|2; Mass|3", "!Nominal pressure|4; Mass|3", {"2": UNSURE}),
        ("Pin|Name|Use; 1|EN|On; 3|X|Y", "Pin|Name|Use; 1|RST|Off; 3|X|Y", {"On": UNSURE}),
        ("!V+|5; V-|6", "!V-|7", {"5": GONE, "6": "7"}),
        ("Flow [l/s]|Head; 10|30; 20|25", "Flow [m³/h]|Head; 10|32; 20|31", {"30": UNSURE}),
        # The unit changes, and the number stays.
        ("Name|Value [bar]; Inlet|2", "Name|Value [kPa]; Inlet|2", {"2": "2 kPa"}),
        ("Name|Max|Unit; Leak|1|mA", "Name|Max|Unit; Leak|1|µA", {"1": "1 µA"}),
        ("!Power (mW)|5; Mass|3", "!Power (MW)|5; Mass|3", {"5": "5 MW"}),
        ('Name|Max|Unit; A|1|V; B|2|"', 'Name|Max|Unit; A|1|kV; B|2|"', {"2": "2 kV"}),
        ("!Flow|36|m³/h; Flow|10|l/s", "!Flow|11|l/s", {"36": GONE, "10": "11 l/s"}),
        # One label stands several times.
        (
            "Name|Conditions|Max; Ron|VGS = 10 V|1; Ron|VGS = 4.5 V|2",
            "Name|Test conditions|Max; Ron|VGS=2.5V|1; Ron|VGS=4.5V|3; Ron|VGS=10V|2",
            {"1": "2", "2": "3"},
        ),
        ("Name|Conditions|Max; Ron|25 °C|1", "Name|Conditions|Max; Ron|85 °C|1", {"1": UNSURE}),
        (
            "Name|Mains|Flow; Q|50 Hz|1; |60 Hz|2",
            "Name|Mains|Flow; Q|60 Hz|3",
            {"1": GONE, "2": "3"},
        ),
        (
            "Name|Value; Input|; Voltage|1; Output|; Voltage|2",
            "Name|Value; Output|; Voltage|1; Input|; Voltage|3",
            {"1": "3", "2": "1"},
        ),
        ("Name|Value; Input|; Voltage|1", "Name|Value; Output|; Voltage|2", {"1": UNSURE}),
        ("!Seal|1; Seal|2", "!Seal|2; Seal|3", {"1": UNSURE, "2": UNSURE}),
        ("!Seal|1; Seal|2; Mass|3", "!Seal|1; Seal|2; Mass|4", {"1": "1", "2": "2"}),
        ("!Seal|1; Seal|2", "!Seal|1; Seal|3", {"1": "1", "2": "3"}),
        ("!A|1|Mass|2; B|3|Size|4", "!A|1|Noise|9; B|3|Mass|2", {"1": "1", "2": UNSURE}),
        # Tables move, and are told apart by their titles.
        (
            ["# Sheet rev A", "## 1 Pump A", "!Flow|1", "## 2 Pump B", "!Flow|2"],
            ["# Sheet rev B", "## 1 Pump B", "!Flow|1", "## 2 Pump A", "!Flow|3"],
            {"1": "3", "2": "1"},
        ),
        (
            ["# Pump A", "!Flow|1", "# Pump B", "!Flow|2"],
            ["# Pump C", "!Flow|1", "# Pump B", "!Flow|2"],
            {"1": UNSURE, "2": "2"},
        ),
        (
            ["# Pump A", "!Flow|1; Head|2", "# Pump B", "!Flow|3"],
            ["# Pump A", "!Flow|1", "# Pump B", "!Flow|3; Head|4"],
            {"2": UNSURE},
        ),
        (
            ["!Flow|1", "Table 1. Small", "!Flow|2", "Table 2. Large"],
            ["!Flow|3", "Table 1. Large", "!Flow|4", "Table 2. Small"],
            {"1": "4", "2": "3"},
        ),
        (["# Data", "!A|1; B|2"], ["# Ratings", "!A|3", "# More", "!B|4"], {"1": "3", "2": "4"}),
    ],
)
def test_a_value_is_found_by_what_it_means(old, new, expected):
    comparison = compared(old, new)
    values = [it for it in comparison.old.values() if it.column.role == "value"]
    outcomes = {it.text: of_value(comparison, it) for it in values if it.text in expected}
    assert {was: said(it) for was, it in outcomes.items()} == expected
    for was, outcome in outcomes.items():
        assert (outcome.status == "unchanged") == (expected[was] == was)


@pytest.mark.parametrize("seed", range(60))
def test_no_value_is_paired_with_another_however_the_tables_are_rearranged(seed):
    rng = random.Random(seed)
    titles, groups, labels = ["Pump A", "Pump B", "Pump C"], ["In", "Out"], ["Flow", "Head", "Mass"]
    conditions, bounds = ["T = 25", "T = 85"], ["Min", "Typ", "Max"]

    def some(items, least=1):
        return rng.sample(items, rng.randint(least, len(items)))

    def revision():
        parts, meanings = [], {}
        for title in some(titles, 2):
            columns = some(bounds)
            rows = [["Name", "Conditions", *columns]]
            for group in some(groups):
                rows.append([group])
                for label, condition in some([(a, b) for a in labels for b in conditions]):
                    numbers = range(len(meanings), len(meanings) + len(columns))
                    for number, column in zip(numbers, columns, strict=True):
                        meanings[str(number)] = title, group, label, condition, column
                    rows.append([label, condition, *map(str, numbers)])
            parts += [f"# {title}", ";".join(map("|".join, rows))]
        return parts, meanings

    (old, was), (new, now) = revision(), revision()
    comparison = compared(old, new)
    for value in (it for it in comparison.old.values() if it.text in was):
        target = of_value(comparison, value).target
        expected = was[value.text] if was[value.text] in now.values() else None
        assert (target and now[target.text]) == expected


RUNS = "The pump runs at 1.5 bar when the valve is open."


@pytest.mark.parametrize(
    ("old", "quote", "new", "expected"),
    [
        ([RUNS], None, ["# News", "Read this first.", RUNS], RUNS),
        ([RUNS], None, [RUNS.replace("1.5", "1.8")], RUNS.replace("1.5", "1.8")),
        ([RUNS], None, [f"{RUNS} Never run it dry."], f"{RUNS} Never run it dry."),
        ([RUNS], None, ["Keep it clean and dry."], GONE),
        ([RUNS], "1.5 bar", ["It holds 1.5 bar.", RUNS.replace("1.5", "2")], "2 bar"),
        ([RUNS], "1.5 bar", [RUNS.replace("open", "fully open")], "1.5 bar"),
        ([RUNS], "1.5", [RUNS.replace("bar", "kPa")], "1.5 kPa"),
        (["Store it above 40 °C."], "40 °C", ["Store it above -40 °C."], "-40 °C"),
        (["It draws 5 mW at rest."], "5 mW", ["It draws 5 MW at rest."], "5 MW"),
        ([RUNS], None, ["The pump runs at 1.5 bar", "when the valve is open."], RUNS),
        (
            ["Pump A runs at 2 bar.", "Pump B runs at 3 bar."],
            None,
            ["Pump B runs at 2 bar.", "Pump A runs at 4 bar."],
            "Pump A runs at 4 bar.",
        ),
        (["Pump A runs at 2 bar.", "Pump B runs at 3 bar."], None, ["Pump B runs at 3 bar."], GONE),
        (
            ["Pump A runs at 2 bar.", "Pump B runs at 3 bar."],
            None,
            ["Pump C runs at 2 bar.", "Pump B runs at 3 bar."],
            UNSURE,
        ),
        (
            ["Model 10 gives 5 bar.", "Model 20 gives 7 bar."],
            None,
            ["Model 20 gives 5 bar.", "Model 10 gives 6 bar."],
            "Model 10 gives 6 bar.",
        ),
        (
            ["# Small", "It weighs 5 kg.", "# Large", "It weighs 6 kg."],
            "5 kg",
            ["# Small", "It weighs 6 kg.", "# Large", "It weighs 5 kg."],
            "6 kg",
        ),
        (["定格圧力は2気圧です。"], None, ["定格圧力は3気圧です。"], "定格圧力は3気圧です。"),
        ([RUNS], "invented", [RUNS], UNSURE),
    ],
)
def test_a_passage_is_found_by_its_sentences(old, quote, new, expected):
    comparison = compared(old, new)
    region = next(each for each in comparison.old.regions if each.kind == "paragraph")
    ref = SourceRef(slug="old", page=1, quote=quote) if quote else region_ref("old", region)
    outcome = comparison.outcome(ref, ref.quote)
    assert said(outcome) == expected
    assert (outcome.status == "unchanged") == (expected == ref.quote)


def test_what_an_earlier_reader_misread_is_a_change():
    comparison = compared("!Leak|1 µA", "!Leak|1 µA")
    ref = SourceRef(slug="old", page=1, region_id="p1-0", quote="1 mA")
    ref = msgspec.convert(msgspec.to_builtins(ref) | {"cell": {"row": 0, "col": 1}}, SourceRef)
    outcome = comparison.outcome(ref, "1 mA")
    assert (outcome.status, outcome.was, said(outcome)) == ("changed", "1 mA", "1 µA")


@pytest.mark.parametrize("flaw", [{"reader": 1}, {"lacks_text": True}])
def test_nothing_is_called_gone_from_a_revision_that_was_not_read_as_well(flaw):
    new = dataclasses.replace(contents("new", "!Flow|1"), **flaw)
    comparison = Comparison(contents("old", "!Flow|1; Mass|3"), new)
    assert of_value(comparison, [*comparison.old.values()][-1]).status == UNSURE


def test_names_are_alike_apart_from_the_marks_of_a_revision():
    for name in "Pump.pdf", "pump (1).pdf", "pump_revB.pdf", "pump-v2.1.pdf", "pump 2024-05.pdf":
        assert has_like_name("pump-rev-a.pdf", name), name
    assert not has_like_name("lm124.pdf", "lm350.pdf")
    assert not has_like_name("v1.pdf", "v2 (1).pdf")

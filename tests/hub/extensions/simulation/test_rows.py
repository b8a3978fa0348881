"""What goes into a model from rows as datasheets print them."""

import math
from types import SimpleNamespace

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from hub.extensions.simulation.feeds import MODEL_TYPE, raw_inputs_of
from hub.extensions.simulation.inputs import convert_inputs
from hub.extensions.simulation.messages import Variable
from hub_protocol import Edge, Node, Workspace, WorkspaceMeta
from hub_protocol.tables import Cell, table_data

X = "\u00d7"
LIMITS = "Parameter|Min|Typ|Max|Unit"


def fed(headings, rows, unit, /, *, section=None, refs=None, **choices):
    """The input that the first of the cited `rows` gives."""
    grid = [
        [Cell(it, (refs or {}).get(col, {"quote": it})) for col, it in enumerate(row.split("|"))]
        for row in rows.split("\n")
    ]
    data = table_data(grid, headings.split("|"))
    data["rows"][0]["section"] = section
    table, model = Node(id="t", data=data), Node(id="m", node_type=MODEL_TYPE)
    ends = {"source": "t", "source_handle": "row:0", "target": "m", "target_handle": "x"}
    meta = WorkspaceMeta(slug="w", title="", created_at=0)
    state = Workspace(meta, [table, model], [Edge(id="e", data=choices, **ends)])
    variables = {"x": Variable(name="x", type="real", unit=unit)}
    described = SimpleNamespace(settable=lambda: variables, units={})
    (input,) = convert_inputs(described, raw_inputs_of(state, model).values(), 1)
    return input


@pytest.mark.parametrize(
    ("headings", "rows", "unit", "expected"),
    [
        (LIMITS, "Current|-|120|\u2014|mA", "A", 0.12),
        (LIMITS, "Current|\u2014|120|180|mA", "A", "no_value"),
        (LIMITS, "Temperature|\ufffd25||85|°C", "K", "no_value"),
        (LIMITS, "Output|VDD-0.3||5|V", "V", "no_value"),
        (LIMITS, "Current||7||\ufffdA", "A", "unreadable"),
        (LIMITS, "Pull-up||10k||Ω", "Ohm", 10_000),
        (LIMITS, "Pull-up||4.7||k Ω", "Ohm", 4700),
        (LIMITS, "Delay||10 min.||ms", "s", "ambiguous_number"),
        (LIMITS, "Gain||10²||mA", "A", "ambiguous_number"),
        (LIMITS, "Hold time||- 3.45||µs", "s", "ambiguous_number"),
        (LIMITS, "Current (mA)||5||µA", "A", "ambiguous_number"),
        (LIMITS, "Temperature rise||40||°C", "K", "ambiguous_unit"),
        (LIMITS, "Temperature rise||40||K", "K", 40),
        *(("|K1", f"Life|{it}", "s", "unknown_unit") for it in ("5\u1d43", "5 (a)", "1 Ga")),
        ("|K1", "Leakage|5 PA", "A", "unknown_unit"),
        ("Parameter|Typ Max|Unit", "Capacitance|730 950|pF", "F", "ambiguous_number"),
        ("Parameter|VDD|Min|Typ|Unit", "Current|3.0||5|mA", "A", 0.005),
        ("Parameter|Conditions (25 °C)|Min|Typ|Unit", "Current|2|-|-|mA", "A", "no_value"),
        ("Parameter|Conditions (25 °C)|A|Unit", "Current|2 V|3|mA", "A", 0.003),
        # Factors.
        ("Item|Unit|K1", f"Inertia|kg·m² {X}10⁻⁴|0.5", "kg.m2", 5e-5),
        ("Item||K1", f"Inertia|{X}10⁻⁴ kg·m²|0.5", "kg.m2", 5e-5),
        ("Item||K1", f"Inertia|kg·m2 {X} 10-4|0.5", "kg.m2", 5e-5),
        ("Model|Inertia [10⁻⁴ kg·m²]", "K1|0.5", "kg.m2", 5e-5),
        (f"Model|Inertia ({X}10⁻⁴ kg·m²)", "K1|0.5", "kg.m2", 5e-5),
        (f"Model|Inertia {X}10⁻⁴ kg·m²", "K1|0.5", "kg.m2", 5e-5),
        (f"Model|Inertia kg·m²{X}10⁻⁴", "K1|0.5", "kg.m2", 5e-5),
        (f"Model|J {X} 10⁴ (kg·m²)", "K1|0.5", "kg.m2", "ambiguous_unit"),
        ("Item|Unit|K1", f"Inertia ({X}10⁻⁴)|kg·m²|0.5", "kg.m2", "ambiguous_unit"),
        ("Item|K1", "Area m2 x 100|0.5", "m2", "ambiguous_unit"),
        ("Item||K1", "Life|[x 10000]|50", None, "unknown_unit"),
        ("Item|Value|Unit", f"Leak at 1 {X} 10⁻⁶ mbar|5|mA", "A", 0.005),
        # Where else a unit stands.
        ("Model|Weight kg", "K1|5", "g", 5000),
        ("Model|Area (mm²)", "K1|5", "m2", 5e-6),
        ("Model|Rated power W", "K1|60", "kW", 0.06),
        ("Model|Torque N m", "K1|2", "N.m", 2),
        ("Model|Weight kg (lb)", "K1|5", "kg", "ambiguous_number"),
        ("Pump|IEC100 [mm]", "Motor kW|3.0", "W", 3000),
        ("Pump|IEC100 [mm]", "Motor kW|3.0", "m", "ambiguous_number"),
        ("Item|K1 [mm]", "Cable m|2", "m", "ambiguous_number"),
        ("Item|K1 [mm]", "Dimension h|2", "m", 0.002),
        ("Dim|INCHES MIN", "A|1", "mm", 25.4),
        ("Dimensions (mm) Model|LL", "K1|72", "m", 0.072),
        ("||K1", "Rated power|W|60", "W", 60),
        ("|||K1", "Brake|Rise time|ms (max.)|35", "s", 0.035),
        ("Model|Current [\ufffdA]", "K1|7", "A", "unreadable"),
        # What only looks like one.
        ("Item|Value|Unit", 'Port size|2|"', "m", "unknown_unit"),
        ("Resistance (Ω)|Code", "1,000|102", "Ohm", "unknown_unit"),
        ("Dimension|INCHES NOM", "Number of Pins|8", "m", "unknown_unit"),
        ("Dimension|INCHES NOM", "Number of Pins|8", "1", 8),
        ("Item|Motor A", "Current|5", "A", "unknown_unit"),
        ("Item|Type A1", "Current|5", "A", "unknown_unit"),
        ("Item|50/60 Hz", "Speed|5", "Hz", "unknown_unit"),
        ("Item|At 25 °C", "Limit|5", "K", "unknown_unit"),
        ("Item|K1", "Delay (min)|5", "s", "ambiguous_unit"),
        ("Item|K1", "Time [min]|5", "s", 300),
        ("Item|K1", "Efficiency (1) (%)|85", "1", 0.85),
        ("Item|K1", "Ripple (rms)|5", "m", "unknown_unit"),
        ("Item||K1", "Voltage|V|5\nCurrent|I|2\nPower|P|10", "V", "unknown_unit"),
        ("Item|Sym.|K1", "Voltage|V|5", "V", "unknown_unit"),
        ("Item||K1|Unit", "Voltage|V|5|", "V", "unknown_unit"),
        ("Item||K1", "Load|t|5", "kg", "unknown_unit"),
        ("Item||K1", "Settling time|Ts|5", "s", "unknown_unit"),
        ("Item||K1", "Mean diameter|dm|5", "m", "unknown_unit"),
    ],
)
def test_a_row_is_read_right_or_refused(headings, rows, unit, expected):
    input = fed(headings, rows, unit)
    assert (input.cause or input.value) == expected


@pytest.mark.parametrize(
    ("headings", "second", "expected"),
    [
        ("|Rating|Rating|Unit", "24", 24),
        ("|Min|Max|Unit", "24", 24),
        ("|Rating|Rating|Unit", "48", "no_value"),
        ("|K1 [V]|K2 [mV]|Note", "24", "no_value"),
    ],
)
def test_a_value_that_spans_columns_is_one_value(headings, second, expected):
    spanning = {"cell": {"row": 1, "col": 1}, "quote": "24"}
    input = fed(headings, f"Voltage|24|{second}|V", "V", refs={1: spanning, 2: spanning})
    assert (input.cause or input.value) == expected


def test_a_groups_unit_counts_where_the_row_has_none():
    assert fed("|K1", "Width|40", "m", section="Dimensions (mm)").value == 0.04
    assert fed("|K1", "Stroke (cm)|40", "m", section="Dimensions (mm)").value == 0.4
    assert fed("|K1", "Weight (kg)|40", "m", section="Dimensions (mm)").cause == "wrong_dimension"


@pytest.mark.parametrize(
    ("cells", "unit", "accept", "value"),
    [
        ("Max 70°C|", "K", "Max 70°C", 343.15),
        ("Max. 500 kPa (5 bar)|", "Pa", "Max. 500 kPa (5 bar)", 5e5),
        ("±0.5|mV", "V", "±0.5 mV", 5e-4),
        ("24 VDC±5%|", "V", "24 VDC±5%", 24),
        ("5 ± 1 mA|", "A", "5 ± 1 mA", 0.005),
        ("100 MΩ min.|", "Ohm", "100 MΩ min.", 1e8),
        ("180¹|°C", "degC", "180¹ °C", 180),
        ("5 (1)|mA", "A", "5 (1) mA", 0.005),
        ("2.5 *2|mA", "A", "2.5 *2 mA", 0.0025),
        ("12 1)|mm", "m", "12 1) mm", 0.012),
        ("25 +0.1; -0.2|mm", "m", "25 +0.1; -0.2 mm", 0.025),
        ("18 0; -0.2|mm", "m", "18 0; -0.2 mm", 0.018),
        ("230 V +10%/-15%|", "V", "230 V +10%/-15%", 230),
        ("120|mA", None, "120 mA", 120),
        ("5 barg|", None, "5 barg", 5),
    ],
)
def test_a_refused_value_with_one_number_goes_in_once_it_is_accepted(cells, unit, accept, value):
    row = ("|Value|Unit", f"Limit|{cells}", unit)
    refused, accepted = fed(*row), fed(*row, accept=accept)
    assert (refused.value, refused.offer.accept, refused.offer.value) == (None, accept, value)
    assert (accepted.value, accepted.accepted, accepted.problem) == (value, True, None)
    assert "what was accepted was '1 K'" in fed(*row, accept="1 K").problem


@pytest.mark.parametrize(
    "cells",
    [
        *("80; 140|mA", "80  140|mA", "5 to 12|mA", "5 (1000)|mA", "16²⁰|mA"),
        *("+5; -5|mA", "10; -5|mA", "5 +2; 0.5|mA", "5 +2; 07|mA", "5 (at 1)|mA"),
        *("Max \ufffd5 mA|", "7 \uf06dA|", "7|\ufffdA"),
    ],
)
@pytest.mark.parametrize("unit", ["A", None])
def test_no_choice_makes_a_value_of_two_numbers_or_of_a_lost_character(cells, unit):
    for choices in ({}, {"unit": "mA"}, {"accept": cells.replace("|", " ").strip()}):
        input = fed("|Value|Unit", f"Current|{cells}", unit, **choices)
        assert (input.value, input.offer) == (None, None)


def test_the_numbers_of_two_columns_cannot_be_accepted_as_one():
    input = fed("|Min Typ Max|Unit", "Capacitance|730 950|pF", "F", accept="730 950 pF")
    assert (input.value, input.offer) == (None, None)


def test_a_chosen_unit_replaces_the_tables_and_says_so():
    chosen = fed("|Value|Unit", "Limit|20|C", "K", unit="°C")
    assert (chosen.value, chosen.given_unit, chosen.overruled_unit) == (293.15, "°C", "C")
    assert fed("|K1", "Delay (min)|5", "s", unit="min").warning is None
    assert fed("|K1", "Inertia (x100)|5", "kg.m2", unit="10^2 kg m2").value == 500
    assert fed("|Value|Unit", "Current|120|mA", None, model_unit="A").value == 0.12


PIECES = ["5", "10", "0.5", "-", " ", " ", "(", ")", "[", "]", "/", X, "⁻⁴", "²", "±", "*", "Max"]
PIECES += ["m", "k", "A", "V", "min", "kg", "°C", "%", "Unit", "\ufffd", "\n"]
texts = st.lists(st.sampled_from(PIECES), max_size=5).map("".join)


@seed(1)
@settings(max_examples=300, deadline=None)
@given(st.lists(texts, min_size=8, max_size=8), st.sampled_from(["A", "m", "K", None]))
def test_any_row_gives_a_finite_number_or_a_refusal(cells, unit):
    headings, row = ("|".join(it).replace("\n", "\t") for it in (cells[:3], cells[3:6]))
    input = fed(headings, row, unit, section=cells[6], col=2, unit=cells[7][:2])
    assert input.problem or (math.isfinite(input.value) and "\ufffd" not in cells[5])

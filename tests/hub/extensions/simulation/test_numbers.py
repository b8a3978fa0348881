import math
from types import SimpleNamespace

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from hub.extensions.simulation import numbers, units
from hub.extensions.simulation.feeds import RawInput
from hub.extensions.simulation.inputs import convert_inputs
from hub.extensions.simulation.messages import BaseUnit, DisplayUnit, Variable
from hub.extensions.simulation.numbers import InvalidValue

MINUS, DASH, TIMES = "\u2212", "\u2013", "\u00d7"


def converted(text, to, base=None, *, is_relative=False, mark=None):
    number, unit = numbers.read(text, mark)
    return units.convert(number, unit, to, base, is_relative) if unit else number


READ = [
    ("1,5 bar", "Pa", 150_000),
    ("1.5bar", "kPa", 150),
    ("1 200 rpm", "rad/s", 40 * math.pi),
    ("1\u202f200\u00a0RPM", "rev/min", 1200),
    ("1'200 rpm", "Hz", 20),
    ("1 450 1/min", "rad/s", 1450 * math.tau / 60),
    ("1450 min⁻¹", "rpm", 1450),
    ("1450 min-1", "1/min", 1450),
    ("50 Hz", "1/s", 50),
    (f"{MINUS}40 °C", "K", 233.15),
    (f"{DASH}40 \u2103", "degF", -40),
    ("+ 20 º C", "degC", 20),
    ("300 K", "degC", 26.85),
    ("2 °C/min", "K/s", 2 / 60),
    ("3,6 m³/h", "m3/s", 0.001),
    ("60 l/min", "m3/s", 0.001),
    ("998 kg m-3", "kg/m3", 998),
    ("12 Nm", "N.m", 12),
    ("0,05 kgm²", "kg.m2", 0.05),
    ("4,18 kJ/(kg·K)", "J/(kg.K)", 4180),
    ("0.6 W/m·K", "W/(m.K)", 0.6),
    ("10 mH₂O", "Pa", 98066.5),
    ("230 V AC", "V", 230),
    ("4.7 kΩ", "Ohm", 4700),
    ("25 µm", "m", 25e-6),
    ("85 %", "1", 0.85),
    ("85%", None, 0.85),
    ("90°", "rad", math.pi / 2),
    (f"1,5 {TIMES} 10⁻³ m", "mm", 1.5),
    ("10⁵ Pa", "bar", 1),
    ("1.5E-3", "m", 0.0015),
    ("1,234.5 W", "W", 1234.5),
    ("1.234,5 W", "kW", 1.2345),
    ("1.200.000", None, 1_200_000),
    ("0,125 s", "ms", 125),
    (".5 in", "mm", 12.7),
    ("approx. 5 kg*", "g", 5000),
    ("5 bar¹⁾", "bar", 5),
    ("\uff11\uff12 V", "V", 12),
    ("60 dB", "dB", 60),
    ("1,5 bar (22 psi)", "bar", 1.5),
    ("150 KPa typ.", "bar", 1.5),
    ("12 N-m", "N.m", 12),
    ("0.6 W/mK", "W/(m.K)", 0.6),
    ("45 Grad", "rad", math.pi / 4),
    ('2"', "mm", 50.8),
    ("7.3 mΩ", "Ohm", 0.0073),
    ("10KΩ", "Ohm", 10_000),
    ("100 Megaohm", "Ohm", 1e8),
    ("1.8 °C/W", "K/W", 1.8),
    ("1 µA", "A", 1e-6),
    *((text, "V", 24) for text in ("24 Vdc", "24VAC", "DC24V", "24 V (rms)", "24 V (Note 2)")),
    *((text, "A", 1.1) for text in ("1.1 Arms", "1100 mA rms", "1.1 A (typ.)")),
    ("3000 r/min", "rad/s", 100 * math.pi),
    ("0.16 N·m", "N.m", 0.16),
    ("50 ppm/°C", "1/K", 5e-5),
    ("150⁰C", "K", 423.15),
    ("5 mil", "mm", 0.127),
    ("2 g", "m/s2", 19.6133),
    ("2 G", "m/s2", 19.6133),
    ("2 g", "kg", 0.002),
    ("2 G", "T", 2e-4),
    ("1 PS", "W", 735.49875),
    ("2 Vs", "Wb", 2),
    ("2 a", "d", 730.5),
]
REFUSED = [
    ("4.75-", None, "ambiguous_number"),
    *((text, "V", "range") for text in (f"200{DASH}240 V", "200 - 240 V", "200 V-240 V", "1-2 V")),
    *((text, "V", "range") for text in ("5 … 12 V", "5..12 V", "5 to 12 V", "5~12 V", "5 ± 1 V")),
    *((text, "V", "range") for text in ("≤ 5 V", "max. 5 V", "5 V max", "up to 5 V")),
    (f"{MINUS}40 °C to +85 °C", "K", "range"),
    *((text, "V", "ambiguous_number") for text in ("1,200 V", "1.200 V", "12,34,5 V", "1 20 V")),
    *((text, "V", "ambiguous_number") for text in ("110/230 V", "3 x 400 V", "1½ V", "1 V, 2 V")),
    ("1200 rpm", "1/s", "ambiguous_number"),
    ("1,5 bar", "K", "wrong_dimension"),
    ("20 C", "K", "wrong_dimension"),
    ("90°", None, "wrong_dimension"),
    ("5 kg", None, "wrong_dimension"),
    *((text, "kg", "unknown_unit") for text in ("5 barg", "500 gr", "16¹ kg")),
    ("5 dB", "1", "unknown_unit"),
    ("5 m**9**9**9", "m", "unknown_unit"),
    *((f"730{gap}950", None, "ambiguous_number") for gap in ("  ", "\t", "\n", "\r\n", "\u2003")),
    *((text, "V", "ambiguous_number") for text in ("80; 140", "-\n5", "\u20145", "5 -", "5\u2460")),
    *((text, "A", "unreadable") for text in ("\ufffd25 A", "7 \ufffdA", "7 \uf06dA", "7 \x01A")),
    ("5 V min.", "V", "range"),
    ("5 (1)", "V", "ambiguous_number"),
    *((text, "s", "unknown_unit") for text in ("180¹", "2.5 *2")),
    ("2 Vs", "V", "wrong_dimension"),
    ("70 F", "K", "wrong_dimension"),
    ("5 mil", "rad", "wrong_dimension"),
    ("n/a", "V", "no_number"),
    ("", "V", "no_number"),
    ("1e999 V", "V", "out_of_bounds"),
]


@pytest.mark.parametrize(("text", "to", "expected"), READ)
def test_a_value_is_read_as_printed_and_converted(text, to, expected):
    assert converted(text, to) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("text", "to", "cause"), REFUSED)
def test_what_is_not_one_value_of_that_dimension_is_refused_by_name(text, to, cause):
    with pytest.raises(InvalidValue) as refusal:
        converted(text, to)
    assert refusal.value.cause == cause


def test_a_models_own_definition_of_its_unit_counts():
    assert converted("300 K", "C", BaseUnit({"K": 1}, 1, 273.15)) == 26.85
    assert converted("60 rpm", "rad/s", BaseUnit({"s": -1}, 1, 0)) == pytest.approx(math.tau)
    assert converted("100 rpm", "rev/min", BaseUnit({"s": -1}, 1 / 60, 0)) == 100
    assert converted("18 °F", "K", is_relative=True) == 10


def test_a_unit_of_which_an_exporter_gave_only_the_dimension_is_what_its_name_says():
    kelvin, pascal = BaseUnit({"K": 1}, 1, 0), BaseUnit({"kg": 1, "m": -1, "s": -2}, 1, 0)
    assert [converted(it, "degC", kelvin) for it in ("20 °C", "293.15 K", "68 °F")] == [20] * 3
    assert converted("20 °C", "K", kelvin) == 293.15
    assert converted("150 kPa", "bar", pascal) == 1.5


def test_a_models_display_units_count_before_pints():
    shown = [DisplayUnit("barg", 1e-5, -1), DisplayUnit("psi", 1e-4), DisplayUnit("kPa")]
    pascal = BaseUnit({"kg": 1, "m": -1, "s": -2}, 1, 0, shown)
    values = [converted(it, "Pa", pascal) for it in ("5 barg", "2 PSI", "2 kPa", "2 bar")]
    assert values == [6e5, 2e4, 2000, 2e5]
    assert converted("5 barg", "Pa", pascal, is_relative=True) == 5e5
    assert converted("60 rpm", "1/s", BaseUnit({"s": -1}, 1, 0, [DisplayUnit("rpm", 60)])) == 1
    siemens = BaseUnit({}, 1, 0, [DisplayUnit("kOhm", 1e-3, is_inverse=True)])
    assert converted("2 kΩ", "S", siemens) == 5e-4


@seed(1)
@settings(max_examples=300, deadline=None)
@given(
    st.integers(-(10**9), 10**9),
    st.text("0123456789", max_size=4),
    st.sampled_from([(".", ","), (",", "."), (",", " "), (".", "'"), (".", ""), (",", "\u2009")]),
)
def test_no_spelling_of_a_number_is_misread(whole, fraction, marks):
    point, group = marks
    text = f"{whole:,}".replace(",", group) + (fraction and point + fraction)
    expected = float(f"{whole}.{fraction}")
    assert converted(text, None, mark=point) == expected
    try:
        outcome = converted(text, None)
    except InvalidValue as refusal:
        outcome = refusal.cause
    assert outcome in (expected, "ambiguous_number")


@seed(1)
@settings(max_examples=500, deadline=None)
@given(st.text("0123456789 .,'-+^*/()eEmsKC°%x²⁻", max_size=14))
def test_any_text_gives_a_number_or_a_refusal(text):
    try:
        outcome = converted(text, "m")
    except InvalidValue as refusal:
        outcome = str(refusal)
    assert isinstance(outcome, str) or not math.isnan(outcome)


def test_each_type_of_variable_takes_what_fits_it():
    kinds = [
        Variable(name="n", type="integer", max=10),
        Variable(name="on", type="boolean"),
        Variable(name="mode", type="enumeration", options={"Slow": 1, "Fast": 2}),
        Variable(name="v", type="real", unit="m", size=2),
    ]
    model = SimpleNamespace(settable=lambda: {each.name: each for each in kinds}, units={})

    def outcomes(**values):
        givens = [RawInput(name=name, origin="call", given=each) for name, each in values.items()]
        return [each.cause or each.value for each in convert_inputs(model, givens, 1)]

    assert outcomes(n="3", on="Yes", mode="fast", v=[1, "2,5 cm"]) == [3, True, 2, [1, 0.025]]
    assert outcomes(n=1.5, on="maybe", v=[1]) == ["no_number"] * 3
    assert outcomes(n=11, mode=3) == ["out_of_bounds"] * 2

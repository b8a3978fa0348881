import pytest

from tests.support.pdfs import by_hand, shown, texts

SYMBOL = "/Subtype /Type1 /BaseFont /Symbol"
# Symbol's glyphs, in a font whose name does not tell.
RENAMED = "/Subtype /Type1 /BaseFont /Helvetica /Encoding << /Differences [109 /mu 113 /degree] >>"
MINUS, MICRO, BLOT = 3, 4, 5
DRAWINGS = {
    MINUS: "60 240 480 70 re f",
    MICRO: "70 -200 80 720 re 430 0 80 520 re 150 0 280 80 re f",
    BLOT: "50 0 m 550 0 l 50 700 l 550 700 l f",
}


def line(*parts):
    """Text in /F1 and /F2 by turns."""
    runs = (f"/F{1 + at % 2} 12 Tf ({part}) Tj" for at, part in enumerate(parts))
    return f"BT 72 500 Td {' '.join(runs)} ET\n"


def type3():
    procedures = " ".join(f"/G{code} {8 + at} 0 R" for at, code in enumerate(DRAWINGS))
    font = (
        "/Subtype /Type3 /FontBBox [0 -200 600 750] /FontMatrix [.001 0 0 .001 0 0] /FirstChar 3 "
        "/LastChar 5 /Widths [600 600 600] /Encoding << /Differences [3 /G3 /G4 /G5] >> "
        f"/CharProcs << {procedures} >>"
    )
    return font, [f"600 0 50 -200 550 750 d1 {drawing}" for drawing in DRAWINGS.values()]


@pytest.mark.parametrize(
    "meanings",
    [
        None,
        {"m": "m", "W": "W", "\xb4": "\xb4"},
        {"m": "\uf06d", "W": "\uf057", "\xb4": "\uf0b4"},
        {"m": "P", "W": ":", "\xb4": "u"},
    ],
    ids=["named", "as Latin", "as private", "as glyph numbers"],
)
def test_symbols_glyphs_are_read_whatever_the_file_calls_them(read, meanings):
    content = line("Draws 7 ", "m", "A at 47 ", "W", " and 3 ", "\xb4", " that")
    (text,) = texts(read(by_hand(content, meanings=meanings, second_font=SYMBOL)))
    assert (
        text.replace("\u00b5", "μ").replace("\u2126", "Ω") == "Draws 7 μA at 47 Ω and 3 \u00d7 that"
    )


@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
def test_a_sign_is_known_by_its_looks_where_its_font_calls_it_a_letter(read, rotation):
    content = line("Draws 7 ", "m", "A at 25 ", "q", "C for 5 ", "s", " in all")
    page = f"/MediaBox [0 0 612 792] /Rotate {rotation}"
    data = by_hand(content, page, meanings={"m": "m", "q": "q"}, second_font=RENAMED)
    assert texts(read(data)) == ["Draws 7 μA at 25 °C for 5 s in all"]


def test_a_glyph_without_a_name_is_recognised_or_marked_and_never_dropped(read):
    font, streams = type3()
    content = line("From ", chr(MINUS), "25 at 7 ", chr(MICRO), "A or 9 ", chr(BLOT), "V")
    data = by_hand(content, second_font=font, streams=streams)
    assert texts(read(data)) == ["From \u221225 at 7 μA or 9 \ufffdV"]


def test_a_soft_hyphen_that_is_printed_is_a_minus(read):
    content = "BT /F1 12 Tf 72 500 Td (From -40 upwards) Tj ET"
    assert texts(read(by_hand(content, meanings={"-": "\xad"}))) == ["From -40 upwards"]


def test_text_in_private_code_points_is_read(read):
    meanings = {letter: chr(0xF000 + ord(letter)) for letter in "Ratedm"}
    assert texts(read(by_hand(shown(72, 500, "Rated 5 m"), meanings=meanings))) == ["Rated 5 m"]


@pytest.mark.parametrize("ring", "0o")
def test_a_raised_ring_before_c_is_a_degree_sign(read, ring):
    content = (
        f"BT /F1 12 Tf 72 500 Td (At 15) Tj /F1 7 Tf 5 Ts ({ring}) Tj /F1 12 Tf 0 Ts (C, 10C) Tj ET"
    )
    assert texts(read(by_hand(content))) == ["At 15°C, 10C"]


def test_digits_over_one_another_are_not_one_number(read):
    page = read(by_hand(shown(72, 500, "5", 9) + shown(72, 489, "7", 9)))
    assert [word.text for line in page.lines for word in line] == ["5", "7"]

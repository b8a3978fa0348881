import pypdfium2
import pytest

from hub.extensions.documents.pdf.prose import join_lines
from hub.extensions.documents.pdf.records import row_of
from hub.extensions.documents.pdf.terms import query_terms
from tests.support.pdfs import by_hand, shown, texts, with_text


def words(page):
    return [[word.text for word in line] for line in page.lines]


def test_a_hyphen_at_a_lines_end_is_mended_in_the_region_and_kept_in_the_line(read):
    data = by_hand(shown(72, 500, "The pump is a centri-") + shown(72, 486, "fugal one"))
    with pypdfium2.PdfDocument(data) as document:
        assert {"\ufffe", "\x02"} & set(document[0].get_textpage().get_text_range())
    page = read(data)
    assert texts(page) == ["The pump is a centrifugal one"]
    assert words(page) == [["The", "pump", "is", "a", "centri-"], ["fugal", "one"]]


def test_a_compound_that_lost_its_hyphen_is_found_by_its_parts(read):
    page = read(by_hand(shown(72, 500, "Both pumps have flow-") + shown(72, 486, "rates, too")))
    (passage,) = row_of(page).passages
    assert {*query_terms("flow rate"), *query_terms("flowrate")} <= {*passage.terms.split()}


@pytest.mark.parametrize(
    ("lines", "joined"),
    [
        (["main-", "tenance"], "maintenance"),
        (["Anglo-", "Saxon"], "Anglo-Saxon"),
        (["pages 10-", "12"], "pages 10-12"),
        (["state-of-the-", "art"], "state-of-the-art"),
        (["a cut-off and a cut-", "off"], "a cut-off and a cut-off"),
        (["pre-", "and post-war"], "pre- and post-war"),
        (["a dash -", "then"], "a dash - then"),
        (["株式", "会社"], "株式会社"),
    ],
)
def test_lines_join(lines, joined):
    assert join_lines(lines) == joined


@pytest.mark.parametrize("meaning", ["\U0001d400", "\ufb03", "ffi", "\ud835", "\x00", "\xad"])
def test_boxes_do_not_drift_after_a_character_of_another_length(read, meaning):
    content = shown(72, 500, "a#b#c#d") + shown(72, 400, "Target")
    page = read(by_hand(content, meanings={"#": meaning}))
    assert page.lines[-1] == read(by_hand(content)).lines[-1]
    expected = {"\U0001d400": "\U0001d400", "\ufb03": "ffi", "ffi": "ffi"}.get(meaning, "\ufffd")
    assert texts(page)[0].replace("#", "") == expected.join("abcd")


@pytest.mark.parametrize("offset", [0, 0.4, 1.2])
def test_overprinted_text_comes_once(read, offset):
    others = "".join(shown(72, 300 - 40 * row, f"Other {row}") for row in range(6))
    content = (
        shown(72, 500, "Full yield 1100") + others + shown(72 + offset, 500, "Full yield 1100")
    )
    page = read(by_hand(content))
    assert texts(page)[0] == "Full yield 1100"
    assert len(page.regions) == 7


def test_a_superscript_stays_in_its_word(read):
    content = (
        "BT /F1 12 Tf 72 500 Td (12 km) Tj /F1 7 Tf 5 Ts (2) Tj /F1 12 Tf 0 Ts (, or so) Tj ET"
    )
    assert texts(read(by_hand(content))) == ["12 km2, or so"]


def test_a_subscript_that_is_drawn_later_joins_its_word(read):
    content = shown(72, 500, "Some CO") + shown(72, 300, "Other") + shown(124.7, 497, "2", 8)
    assert texts(read(by_hand(content))) == ["Some CO2", "Other"]


def test_lines_written_over_one_another_do_not_mix(read):
    content = shown(72, 500, "First draft of it") + shown(72, 300, "Other")
    page = read(by_hand(content + shown(90, 500, "Second version here")))
    assert words(page)[:2] == [["First", "draft", "of", "it"], ["Second", "version", "here"]]


def test_character_spacing_that_makes_columns_parts_words(read):
    assert words(read(by_hand("BT /F1 10 Tf 80 Tc 72 500 Td (123) Tj ET"))) == [["1"], ["2"], ["3"]]


def test_japanese_and_chinese_wrap_without_spaces(read):
    paragraphs = ["連結株主資本等変動計算書を示します。" * 4, "行政处罚决定书。"]
    assert texts(read(with_text(*paragraphs))) == paragraphs


def test_right_to_left_text_is_in_logical_order(read):
    meanings = {"a": "ש", "b": "ל", "c": "ו", "d": "ם", "e": "ע"}  # noqa: RUF001
    page = read(by_hand(shown(72, 500, "dbce 47 PDF TOOL dcba"), meanings=meanings))
    assert words(page) == [["שלום", "PDF", "TOOL", "47", "עולם"]]


@pytest.mark.parametrize("ligature", ["\ufefb", "\u0644\u0627"])
def test_lam_comes_before_alef(read, ligature):
    meanings = {"s": "\u0633", "L": ligature, "m": "\u0645"}
    assert texts(read(by_hand(shown(72, 500, "mLs"), meanings=meanings))) == ["سلام"]

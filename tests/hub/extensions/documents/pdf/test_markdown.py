import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from hub.extensions.documents.pdf.markdown import markdown
from hub.extensions.documents.pdf.model import Cell, Region

LEFT, RIGHT = (72, 500, 290, 700), (310, 100, 528, 300)
OPEN = "The water rises in the lower tank and the valve opens to the"


def region(text, kind="paragraph", page=1, bbox=LEFT, **more):
    return Region(id="p1-0", kind=kind, page=page, bbox=bbox, text=text, **more)


def table(*rows):
    cells = [
        Cell(row, col, 1, 1, text, LEFT)
        for row, texts in enumerate(rows)
        for col, text in enumerate(texts)
        if text
    ]
    return region("table", "table", cells=cells)


def written(*pages, sizes=()):
    return "".join(markdown(pages, sizes))


def test_heading_levels_follow_the_sizes_of_the_whole_document():
    page = [region("Part", "heading", size=14), region("Step", "heading", size=11)]
    assert written(page, sizes=[11, 20, 14, 14]) == "## Part\n\n### Step\n"


def test_a_paragraph_runs_on_over_a_column_and_a_page():
    first = [region(f"{OPEN} reser-"), region("voir, which is on the hill above the", bbox=RIGHT)]
    second = [region("Survey", "margin", 2), region("town.", page=2), region("Next.", page=2)]
    assert written([*first, region("1", "margin")], second) == (
        f"{OPEN} reservoir, which is on the hill above the town.\n\nNext.\n"
    )


def test_a_table_that_interrupts_a_paragraph_comes_after_it():
    text = written([region(OPEN), table(["A", "B"], ["", "2"])], [region("sea.", page=2)])
    assert text == f"{OPEN} sea.\n\n| A | B |\n| --- | --- |\n|  | 2 |\n"


def test_a_finished_paragraph_does_not_run_on():
    assert written([region(f"{OPEN} sea.")], [region("pH is 7.", page=2)]).count("\n\n") == 1


def test_lists_nest_by_their_indents():
    items = [("1. Open", 72), ("• slowly", 95), ("2. Close", 72), ("Done.", 72)]
    page = [region(text, bbox=(left, 100, 300, 110)) for text, left in items]
    assert written(page) == "1. Open\n    - slowly\n2. Close\n\nDone.\n"


def test_it_streams():
    def pages():
        yield [region("One."), region("Two.")]
        raise AssertionError("The second page was asked for too soon.")

    assert next(markdown(pages(), [])) == "One.\n"


def parsed(text):
    """The kinds of block, and the text, that a Markdown parser finds. It must be only text."""
    tokens = MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(text)
    inline = [child for token in tokens for child in token.children or ()]
    assert {child.type for child in inline} <= {"text"}
    blocks = {token.tag for token in tokens if token.type != "inline"}
    return blocks, "".join(child.content for child in inline)


PIECES = [*"\\`*_[]()<>!|~#+-=&;:.1a \n", "<img src=x>", "![a](b)", "&amp;", "```", "---", "[a]: b"]


@given(st.lists(st.sampled_from(PIECES), min_size=1).map("".join).filter(str.strip))
def test_any_text_stays_text(text):
    plain = " ".join(text.split())
    assert parsed(written([region(text, "heading", size=9)])) == ({"h1"}, plain)
    assert parsed(written([table([text])])) == ({"table", "thead", "tr", "th"}, plain)
    assert parsed(written([region(text, "figure")])) == ({"blockquote", "p"}, plain)
    assert parsed(written([region(f"• {text}")])) == ({"ul", "li", "p"}, plain)


@pytest.mark.parametrize("address", ["https://example.org", "www.example.org"])
def test_a_bare_address_is_no_link(address):
    text = written([region(address)])
    assert address not in text
    assert parsed(text) == ({"p"}, address)


def test_it_needs_no_pdfium():
    check = (
        "import sys, hub.extensions.documents.pdf.markdown; sys.exit('pypdfium2' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0

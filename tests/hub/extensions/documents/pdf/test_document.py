import gc
import io
import re

import pytest
from PIL import Image, ImageOps
from pypdfium2.internal import ObjectTracker

from hub.extensions.documents.pdf.document import MAX_PIXELS
from tests.support.pdfs import PUMP_TABLE, Sheet, by_hand, grids, holds, report, shown, texts

PAGES = {
    "plain": "/MediaBox [0 0 400 300]",
    "crop with an offset": "/MediaBox [0 0 400 300] /CropBox [40 70 350 280]",
    "crop larger than the media": "/MediaBox [0 0 400 300] /CropBox [-50 -80 700 900]",
    "inverted media": "/MediaBox [400 300 0 0]",
    "media off the origin": "/MediaBox [-120 50 400 300]",
}


def picture(png):
    return Image.open(io.BytesIO(png)).convert("L")


def ink(png):
    return ImageOps.invert(picture(png)).getbbox()


@pytest.mark.parametrize("rotation", [0, 90, 180, 270, -90])
@pytest.mark.parametrize("boxes", PAGES.values(), ids=PAGES)
def test_a_box_is_where_the_word_is_displayed(open_pdf, boxes, rotation):
    pdf = open_pdf(by_hand(shown(100, 200, "Hydrology"), f"{boxes} /Rotate {rotation}"))
    page, png = pdf.read(1), pdf.render(1, 1)
    ((word,),) = page.lines
    assert word.text == "Hydrology"
    assert picture(png).size == (page.width, page.height)
    assert holds(word.bbox, ink(png), slack=1.5)
    assert holds(ink(png), word.bbox, slack=5)
    assert holds(page.regions[0].bbox, word.bbox)


def test_text_outside_the_crop_is_left_out(read):
    content = shown(100, 200, "Seen") + shown(100, 20, "Cropped")
    assert texts(read(by_hand(content, PAGES["crop with an offset"]))) == ["Seen"]


def test_a_render_is_cropped_to_its_box(open_pdf):
    pdf = open_pdf(by_hand("100 642 50 50 re f"))
    png = pdf.render(1, 2, (90, 80, 200, 160))
    assert picture(png).size == (220, 160)
    assert ink(png) == (20, 40, 120, 140)
    with pytest.raises(ValueError, match="not on the page"):
        pdf.render(1, 2, (700, 0, 800, 10))


def test_a_huge_page_is_rendered_smaller(open_pdf):
    png = open_pdf(by_hand("", "/MediaBox [0 0 14000 14000]")).render(1, 8)
    width, height = Image.open(io.BytesIO(png)).size
    assert 0.9 * MAX_PIXELS < width * height <= 1.01 * MAX_PIXELS


def test_what_is_typed_in_a_form_is_read_and_drawn(open_pdf):
    sheet = Sheet()
    sheet.text(72, 205, "Name")
    field = {"x": 150, "width": 200, "height": 20, "borderWidth": 0, "fillColor": None}
    sheet.canvas.acroForm.textfield(name="name", value="Centrifugal pump", y=582, **field)
    sheet.canvas.acroForm.textfield(name="pin", value="7391", y=500, fieldFlags="password", **field)
    pdf = open_pdf(sheet.finish())
    page = pdf.read(1)
    assert texts(page) == ["Name", "Centrifugal pump"]
    darkest, _ = picture(pdf.render(1, 2, page.regions[1].bbox)).getextrema()
    assert darkest < 80


def test_the_report_reads_as_it_was_written(read):
    page = read(report())
    assert [region.kind for region in page.regions] == ["heading", "paragraph", "table"]
    assert grids(page) == [PUMP_TABLE]
    assert page.regions[2].text == "Part\tFlow\tNote\nPump\t12\t=1+1\nValve\t-3.5\tok"
    assert (page.source, page.needs_ocr) == ("text", False)


def test_an_id_changes_with_its_region_and_with_nothing_else(read):
    before, after = ([r.id for r in read(report(mark=mark)).regions] for mark in ("a", "b"))
    assert all(re.fullmatch("p1-[0-9a-f]{8}", name) for name in before)
    assert [a == b for a, b in zip(before, after, strict=True)] == [True, False, True]


def test_no_pdfium_object_outlives_its_use(open_pdf):
    def live():
        return sum(map(len, ObjectTracker.values()))

    gc.collect()
    gc.disable()
    try:
        before = live()
        pdf = open_pdf(report(pages=5))
        for number in range(1, 6):
            pdf.read(number)
            pdf.render(number, 0.2)
            assert live() == before + 1
        pdf.close()
        assert live() == before
    finally:
        gc.enable()


def test_a_long_locked_file_reads_to_its_end(open_pdf):
    pdf = open_pdf(report(pages=230, password="secret"), "secret")
    for number in range(2, 231):
        assert texts(pdf.read(number), "heading") == [f"Section {number}"]

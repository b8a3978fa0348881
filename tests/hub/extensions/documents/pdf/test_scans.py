import os
import socket
import subprocess
import sys

import pytest
from PIL import Image

from hub.extensions.documents.pdf import ocr
from tests.support.pdfs import (
    PUMP_TABLE,
    Sheet,
    by_hand,
    grids,
    holds,
    photograph,
    scan,
    shown,
    texts,
)


@pytest.fixture
def without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "rapidocr", None)
    monkeypatch.setattr(ocr, "_engine", ocr._engine.__wrapped__)


def scanned(image, stamp=None):
    size = image.width / 2.5, image.height / 2.5
    sheet = Sheet(size=size)
    sheet.picture(image, 0, 0, *size)
    if stamp:
        sheet.text(20, size[1] - 10, stamp, 9)
    return sheet


def test_a_scan_is_read_with_no_network_and_no_output(read, monkeypatch, capfd):
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_: pytest.fail("It used the network."))
    page = read(scan("The valve was replaced"))
    assert (page.source, page.needs_ocr) == ("ocr", False)
    assert texts(page, "paragraph") == ["The valve was replaced"]
    assert holds((14, 22, 180, 50), page.regions[0].bbox)
    assert capfd.readouterr().out == ""


def test_the_engine_starts_no_thread_for_work_or_for_telemetry():
    count = "import psutil; from hub.extensions.documents.pdf import ocr\n"
    count += "assert ocr.is_available(); print(psutil.Process().num_threads())"
    bare = {"PATH": os.environ["PATH"]}
    assert subprocess.check_output([sys.executable, "-c", count], env=bare, text=True) == "1\n"


def test_a_stamp_does_not_hide_a_scan_and_is_read_once(read):
    page = read(scanned(photograph(scan("The valve was replaced")), stamp="Received 4 May"))
    assert texts(page) == ["The valve was replaced", "Received 4 May"]


@pytest.mark.parametrize("angle", [2, 90])
def test_a_table_scanned_askew_or_sideways_keeps_its_cells(read, angle):
    sheet = Sheet(size=(230, 100))
    sheet.table(20, 20, PUMP_TABLE, width=62)
    image = photograph(sheet.finish())
    turned = image.rotate(angle, Image.Resampling.BICUBIC, expand=True, fillcolor=255)
    assert grids(read(scanned(turned))) == [PUMP_TABLE]


def test_a_picture_with_no_words_is_a_figure(read):
    page = read(scanned(Image.new("L", (200, 200), 128)))
    assert (page.source, page.needs_ocr) == ("none", False)
    assert [region.kind for region in page.regions] == ["figure"]


@pytest.mark.usefixtures("without_the_extra")
class TestWithoutTheExtra:
    def test_a_scan_says_that_it_needs_ocr(self, read):
        page = read(scan("The valve was replaced"))
        assert (page.source, page.needs_ocr, page.lines) == ("none", True, [])

    def test_a_stamped_scan_does_too(self, read):
        page = read(scanned(Image.new("L", (600, 400), 240), stamp="Received 4 May"))
        assert page.needs_ocr
        assert texts(page) == ["Received 4 May"]

    def test_so_does_text_whose_font_names_no_characters(self, read):
        content = shown(20, 400, "abc " * 30, 8)
        assert read(
            by_hand(content, meanings={"a": "\ue001", "b": "\ue002", "c": "\ue003"})
        ).needs_ocr

    def test_a_blank_page_and_a_captioned_figure_do_not(self, read):
        assert not read(by_hand("")).needs_ocr
        assert not read(scanned(Image.new("L", (600, 400), 240), stamp="Figure 3. Pump")).needs_ocr

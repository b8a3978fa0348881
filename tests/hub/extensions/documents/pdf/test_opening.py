import io
import zipfile

import pytest
from PIL import Image
from reportlab.lib.pdfencrypt import StandardEncryption

from hub.extensions.documents.pdf.document import Pdf
from hub_protocol.errors import InvalidFile, PasswordRequired, WrongPassword
from tests.support.pdfs import by_hand, report, shown, texts


def png():
    file = io.BytesIO()
    Image.new("L", (4, 4)).save(file, "PNG")
    return file.getvalue()


def zipped_pdf():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("report.pdf", report())
    return file.getvalue()


def refusal(open_pdf, data, password=None):
    with pytest.raises(InvalidFile) as raised:
        open_pdf(data, password)
    return raised.value.details["cause"], raised.value.message


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (png(), "PNG"),
        (zipped_pdf(), "ZIP"),
        (b"\n<!DOCTYPE html><title>Sign in</title>", "HTML"),
        (b"part,flow\npump,12\n", "plain text"),
        (bytes(range(256)), "no PDF header"),
    ],
    ids=["png", "zip", "html", "text", "binary"],
)
def test_another_kind_of_file_is_named(open_pdf, data, words):
    cause, message = refusal(open_pdf, data)
    assert cause == "not_pdf"
    assert words in message


def test_an_empty_file_is_called_empty(open_pdf):
    assert refusal(open_pdf, b"")[0] == "empty"


@pytest.mark.parametrize("password", [None, "secret"])
def test_a_file_cut_anywhere_is_called_truncated(open_pdf, password):
    whole = report(pages=5, password=password)
    for length in range(20, len(whole) - 20, 97):
        assert refusal(open_pdf, whole[:length], password)[0] == "truncated"


def test_a_file_cut_in_a_later_revision_is_called_truncated(open_pdf):
    assert refusal(open_pdf, report() + b"12 0 obj\n<< /Type /Pa")[0] == "truncated"


def test_a_whole_file_with_no_pages_is_called_damaged(open_pdf):
    assert refusal(open_pdf, b"%PDF-1.4\nnothing\nstartxref\n0\n%%EOF\n")[0] == "damaged"


def test_an_unknown_kind_of_encryption_is_called_unsupported(open_pdf):
    data = report(password="secret").replace(b"/Filter /Standard", b"/Filter /Unheard1")
    assert refusal(open_pdf, data, "secret")[0] == "unsupported"


@pytest.mark.parametrize(("before", "after"), [(30, 0), (5000, 0), (0, 30), (0, 50_000)])
def test_junk_around_a_whole_file_is_ignored(open_pdf, before, after):
    pdf = open_pdf(b"j" * before + report(pages=3) + b"\0" * after)
    assert pdf.page_count == 3
    assert "Section 3" in texts(pdf.read(3))


def test_a_password_is_asked_for_and_checked_and_never_repeated(open_pdf, tmp_path):
    data = report(password="sésame")
    with pytest.raises(PasswordRequired):
        open_pdf(data)
    with pytest.raises(WrongPassword) as raised:
        open_pdf(data, "hunter2")
    assert "hunter2" not in raised.value.message
    assert str(tmp_path) not in raised.value.message
    assert open_pdf(data, "sésame").needs_password


@pytest.mark.parametrize("given", [None, "needless"])
@pytest.mark.parametrize("owner", [None, "owner"])
def test_a_file_with_no_user_password_opens(open_pdf, owner, given):
    pdf = open_pdf(report(password=owner and StandardEncryption("", owner)), given)
    assert not pdf.needs_password
    assert "Pump report" in texts(pdf.read(1))


def test_a_decrypted_copy_opens_with_no_password(open_pdf, tmp_path):
    locked = open_pdf(report(password="secret"), "secret")
    locked.save_decrypted(tmp_path / "plain.pdf")
    with Pdf(tmp_path / "plain.pdf", None) as plain:
        assert plain.read(1) == locked.read(1)


def test_a_page_that_cannot_be_loaded_is_empty(open_pdf):
    pdf = open_pdf(by_hand(shown(72, 400, "Sound"), more_pages="99 0 R"))
    assert texts(pdf.read(1)) == ["Sound"]
    assert (pdf.read(2).source, pdf.read(2).regions) == ("none", [])
    with pytest.raises(InvalidFile, match="page 2"):
        pdf.render(2, 1)
    with pytest.raises(IndexError, match="no page 3"):
        pdf.read(3)

from contextlib import ExitStack

import pytest

from hub.extensions.documents.pdf.document import Pdf


@pytest.fixture
def open_pdf(tmp_path):
    with ExitStack() as stack:

        def opened(data, password=None):
            path = tmp_path / f"{len(list(tmp_path.iterdir()))}.pdf"
            path.write_bytes(data)
            return stack.enter_context(Pdf(path, password))

        yield opened


@pytest.fixture
def read(open_pdf):
    """The first page of a sheet, or of a PDF's bytes."""
    return lambda made: open_pdf(made if isinstance(made, bytes) else made.finish()).read(1)

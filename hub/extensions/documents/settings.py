"""What an operator can set. Each field is also the variable `HUB_<FIELD>`."""

from pydantic import Field, NonNegativeInt, PositiveInt

from hub.api import ExtensionSettings


class DocumentSettings(ExtensionSettings):
    pdf_workers: PositiveInt = 2
    spare_pdf_workers: NonNegativeInt = 2
    pdf_timeout: float = Field(default=60.0, gt=0, le=86_400)
    pdf_memory_bytes: PositiveInt = 2 * 1024**3
    max_document_pages: PositiveInt = 10_000
    max_documents: PositiveInt = 10_000
    max_document_index_bytes: PositiveInt = 4 * 1024**3

"""Reads PDFs. PDFium may crash or hang on any file, so only a worker process may load it."""

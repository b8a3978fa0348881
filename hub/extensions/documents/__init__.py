"""`documents.*`: PDFs, and values that point back to their place on the page."""

"""RAGFlow's files, to a drawing and back. Everything here blocks."""

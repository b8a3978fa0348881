"""Reads and writes RAGFlow's files. Everything here blocks."""

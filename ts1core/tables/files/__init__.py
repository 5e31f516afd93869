"""Encodings, dialects, layouts, workbooks and matrix files."""

"""Closures, statements and figures, as they are written out."""

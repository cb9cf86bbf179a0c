"""Answers as pictures and as tables, for files and notebooks."""

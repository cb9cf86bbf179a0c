"""Contexts as numbers, and their meets and joins on columns."""

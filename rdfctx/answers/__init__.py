"""Readings of a finished chase."""

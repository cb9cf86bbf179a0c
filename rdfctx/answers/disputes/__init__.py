"""Disputes between sources, how reliable each source is, and what to believe."""

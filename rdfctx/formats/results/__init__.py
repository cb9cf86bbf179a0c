"""Query results."""

"""Names that stand for one thing."""

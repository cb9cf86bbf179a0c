"""The rule languages."""

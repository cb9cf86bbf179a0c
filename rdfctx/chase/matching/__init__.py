"""Matching a rule's body against the tables."""

"""Answers over contradictory data."""

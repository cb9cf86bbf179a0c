"""The contextual chase, on tables of integers."""

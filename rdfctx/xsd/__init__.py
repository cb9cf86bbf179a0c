"""The values of literals."""

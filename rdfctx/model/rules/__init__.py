"""Rules, queries and their expressions."""

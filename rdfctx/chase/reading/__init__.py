"""A finished closure, as the answers read it."""

"""The explorer page: its files, and the jobs behind its private JSON routes."""

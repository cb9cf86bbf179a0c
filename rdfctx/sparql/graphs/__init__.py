"""The graphs that a query sees, as views of the tables that exist."""

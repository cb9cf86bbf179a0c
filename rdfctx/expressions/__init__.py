"""The value of an expression, for whole columns at once. Queries and rules share this one meaning."""

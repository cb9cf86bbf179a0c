"""SPARQL over a closure: the functions, and an adapter for each engine."""

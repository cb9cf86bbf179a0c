"""SPARQL over a closure: the algebra, the graphs that it sees, the `ctx:` functions, updates and mappings."""

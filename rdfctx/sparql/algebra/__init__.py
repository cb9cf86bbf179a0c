"""The operators of SPARQL, on columns of term numbers."""

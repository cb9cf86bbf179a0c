"""RDF terms, and the numbers that stand for them."""

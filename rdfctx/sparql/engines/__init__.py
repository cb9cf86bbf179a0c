"""Adapters that copy the triples which a query can match into another SPARQL engine."""

"""What rdflib and owlrl load: a store, a parser, and closure classes."""

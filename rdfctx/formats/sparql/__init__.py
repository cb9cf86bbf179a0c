"""SPARQL 1.2 text, to and from a tree. Nothing else reads such text."""

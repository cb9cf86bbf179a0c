"""SHACL's rules and shapes."""

"""SPARQL patterns as rule bodies. SHACL, SWRL and N3 rules pass through here."""

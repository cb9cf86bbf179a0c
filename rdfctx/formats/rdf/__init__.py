"""The RDF syntaxes, and the objects of rdflib and Oxigraph."""

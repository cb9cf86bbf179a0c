"""The ontology base: what documents import, where it comes from, and its closures."""

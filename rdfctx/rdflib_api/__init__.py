"""What KnowledgeBase takes and gives, in rdflib terms."""

"""The styles in which statements carry contexts, and the mappings from other vocabularies."""

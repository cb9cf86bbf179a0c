"""Many documents, each chased with just its own imports, after Delbru et al., "Context Dependent Reasoning"."""

"""OWL's own syntaxes, imports, class expressions and what OWL 2 RL leaves unused."""

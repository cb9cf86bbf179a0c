"""The fixpoint, and how it follows changes."""

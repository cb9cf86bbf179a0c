"""How likely a claim is, and how that changes over time."""

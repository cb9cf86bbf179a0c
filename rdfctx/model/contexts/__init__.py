"""When, according to whom and how probably something holds."""

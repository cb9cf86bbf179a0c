"""Relations as columns, and their indexes."""

"""A run: batches, their chase, and the output."""

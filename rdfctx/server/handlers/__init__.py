"""What a worker does for each request."""

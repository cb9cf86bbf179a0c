"""The front: HTTP, access and routes."""

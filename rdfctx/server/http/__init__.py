"""The front process: HTTP, access and routes."""

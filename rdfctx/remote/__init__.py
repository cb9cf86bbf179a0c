"""Where data lives outside the process: a directory on disk, or another SPARQL endpoint."""

"""Reading from and writing to another SPARQL endpoint."""

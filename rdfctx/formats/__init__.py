"""Files and graphs, to and from the model."""

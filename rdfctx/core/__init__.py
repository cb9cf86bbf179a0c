"""The loaded input, its closures, and every question, in the model's own terms."""

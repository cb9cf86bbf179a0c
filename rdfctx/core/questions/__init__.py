"""Every kind of question, as a function of a request."""

"""Finding and reading the documents of a crawl."""

"""Questions to a store in place: what a question can depend on is worked out, and only that is fetched."""

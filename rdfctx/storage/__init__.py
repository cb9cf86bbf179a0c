"""The store on disk: what was asserted, in a database, and its closure, in a cache that is mapped into memory."""

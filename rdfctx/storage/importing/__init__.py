"""From files to the write that puts them in a store."""

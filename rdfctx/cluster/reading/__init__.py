"""From files to the statements of each shard."""

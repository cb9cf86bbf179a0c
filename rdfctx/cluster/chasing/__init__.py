"""The one chase on each shard of a graph: where facts live, and rules that fetch what they lack."""

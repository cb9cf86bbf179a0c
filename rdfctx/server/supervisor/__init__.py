"""The workers' processes, and the limits on them."""

"""The SPARQL endpoint. It runs as three kinds of process, because a query can be stopped only by ending one.

The front speaks HTTP and writes to the disk. The keeper holds the closure, and does nothing but apply accepted
writes and fork. Its forks, the workers, do all that a request asks for, and may die of it.
"""

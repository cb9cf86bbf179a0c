"""The SPARQL endpoint. It runs as a front and its workers, because not all work can be stopped inside a process.

The front speaks HTTP and commits writes to the store. A worker is a process of its own, started without `fork`.
It maps the store's closure, follows the journal between jobs, does all that a request asks for, and may die of it.
"""

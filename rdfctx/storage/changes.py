"""A write, as the quads that it takes away and adds. It is text, so that it can pass between processes."""

import os
from collections.abc import Collection
from typing import NamedTuple

from ..formats.rdf.quads import Quad
from ..model.terms.term import iri

# Stores of format 1 kept their own records in this graph, so no data may use its name.
RECORDS = iri("urn:rdfctx:store")
# The document that explanations name for a statement which came from no file.
WRITTEN = "written by an update or commit"


class Change(NamedTuple):
    removed: Collection[Quad] = ()
    added: Collection[Quad] = ()


class Version(NamedTuple):
    """A state of a store. The stamp is random, so a restored backup that takes other writes has other versions."""

    number: int
    stamp: str

    def next(self) -> "Version":
        return Version(self.number + 1, os.urandom(8).hex())

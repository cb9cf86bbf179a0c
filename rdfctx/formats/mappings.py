"""Reads the annotations of other vocabularies as ctx: annotations."""

from collections.abc import Sequence

from .document import Document, Reading


def apply_mappings(documents: Sequence[Document], mappings: Sequence[str], reading: Reading) -> Sequence[Document]:
    return documents

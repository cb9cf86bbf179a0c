import tarfile
from pathlib import Path

from rdfctx import KnowledgeBase
from rdfctx.formats.rdf.quads import decoded
from rdfctx.model.terms.dictionary import Dictionary
from rdfctx.storage.directory import reading

from ..programs import EX, PREFIXES


def load_store(store, *files, **options):
    return KnowledgeBase(*files, store=store, keep=True, **options)


def stored_quads(store):
    with reading(str(store)) as database:
        content = database.content(Dictionary())
    return sorted(decoded(content.quads, content.dictionary))


def last_write(store):
    with reading(str(store)) as database:
        return database.entries()[-1]


def old_store(format, folder):
    """A store that an earlier release made, and the lines that its server exported."""
    with tarfile.open(Path(__file__).with_name(f"format-{format}.tar.gz")) as archive:
        archive.extractall(folder, filter="data")
    return folder / "store", sorted((folder / "asserted.nq").read_text("utf-8").splitlines())


def write(path, text):
    path.write_text(PREFIXES + text)
    return path


def rows(knowledge, query, **options):
    """Each as one string of short names."""
    found = knowledge.query(f"PREFIX : <{EX}> {query}", **options)
    return sorted(" ".join(str(term).removeprefix(EX) for term in row if term is not None) for row in found)

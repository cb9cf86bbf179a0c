"""`graph.parse(source, format="rdfctx")` reads RDF 1.2, and states its reifiers as classic reification."""

import io
from pathlib import Path
from typing import Any
from urllib.parse import urljoin

from rdflib import Graph
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.parser import InputSource, Parser

from ..columns.arrays import dense, split_by
from ..formats.annotations.reifiers import Reifiers
from ..formats.annotations.restyling import Restyler
from ..formats.document import Document, Reading
from ..formats.files import as_utf8, extension, plain_bytes
from ..formats.rdf.library_objects import Nodes
from ..formats.rdf.quads import decoded, encoded
from ..formats.readers import read_data
from ..formats.syntaxes import SYNTAXES, detect_syntax, syntax_named
from ..model.terms.dictionary import STRING, TRIPLE_TERM, Dictionary
from ..rdflib_api.fitting import warn_of_directions
from ..support.errors import InputError, Location, warn_caller
from ..support.garbage_collection import collector_paused
from .views import RuleFile


class Rdf12Parser(Parser):
    def parse(self, source: InputSource, sink: Graph, syntax: str | None = None, strict: bool = False) -> None:
        """`syntax` overrides the file's extension, and `strict` makes faults in the input errors."""
        reading = Reading(Dictionary(), strict=strict, warn=warn_caller)
        name = str(source.getSystemId() or "the text")
        base = urljoin(Path.cwd().as_uri() + "/", source.getPublicId() or sink.base or "")
        data = _content(source, name, reading)
        syntax = syntax_named(syntax) if syntax else detect_syntax(data, SYNTAXES.get(extension(name)))
        document = read_data(data, syntax, name, base, reading)
        if syntax == "dlp" or document.rules or document.relations:
            if not (add_rules := getattr(sink.store, "_add_rules", None)):
                raise InputError('it has rules, which only a graph with store="rdfctx" can hold', Location(name))
            add_rules(RuleFile(data, syntax, name, base))
        else:
            add_document(document, sink, reading)
        for prefix, namespace in document.prefixes.items():
            sink.bind(prefix, namespace)


def _content(source: InputSource, name: str, reading: Reading) -> bytes:
    characters: Any = source.getCharacterStream()
    # Text that rdflib merely wraps around bytes may not be text at all.
    is_text = isinstance(characters, io.TextIOBase) and not hasattr(characters, "buffer")
    data = (characters if is_text else source.getByteStream() or characters).read()
    if isinstance(data, str):
        return as_utf8(data.encode("utf-8-sig", "surrogatepass"), name)
    return plain_bytes(bytes(data), name, reading.limits)


@collector_paused()
def add_document(document: Document, sink: Graph, reading: Reading, as_dataset: bool = False) -> None:
    """A dataset gets named graphs as they are. In a single graph their names become reifiers."""
    dictionary, quads = reading.dictionary, document.quads
    flattens = quads[3].any() and not as_dataset and sink.identifier != DATASET_DEFAULT_GRAPH_ID
    if flattens or (dictionary.kinds(quads[2]) == TRIPLE_TERM).any():
        restyler, data = Restyler(reading, document.prefixes), Reifiers(decoded(quads, dictionary))
        data = restyler.without_graphs(data, "parse it into a Dataset") if flattens else data
        quads = encoded(restyler.classic(data).quads, dictionary)
    objects = dense(quads[2])[0]
    strings = dictionary.decode(objects[dictionary.kinds(objects) == STRING])
    warn_of_directions(strings, lambda cause: reading.fault(cause, Location(document.name)))
    nodes = Nodes(dictionary)
    for name, block in split_by(quads[3], quads[:3]):
        target = Graph(sink.store, nodes.node(dictionary[name]), sink.namespace_manager) if name else sink
        sink.store.addN((s, p, o, target) for s, p, o in nodes.rows(block))

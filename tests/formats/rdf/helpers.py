import pyoxigraph as ox

from rdfctx.formats.document import Reading
from rdfctx.formats.rdf.writing import serialize
from rdfctx.formats.readers import read_data
from rdfctx.model.terms.dictionary import Dictionary

from ...programs import PREFIXES

BASE = "http://example.org/folder/file"


def canonical(text, syntax="nq"):
    """Lines that are equal for equal datasets, whatever their blank nodes are called."""
    text = text if syntax == "nq" else PREFIXES + text
    dataset = ox.Dataset(ox.parse(text, ox.RdfFormat.from_extension(syntax), base_iri=BASE, lenient=True))
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return sorted(map(str, dataset))


def read(text, syntax, warnings=None, base=BASE, **options):
    """Strictly, unless there is a list for warnings."""
    reading = Reading(
        Dictionary(), strict=warnings is None, warn=([] if warnings is None else warnings).append, **options
    )
    quads = read_data(text if isinstance(text, bytes) else text.encode(), syntax, "it", base, reading).quads
    return canonical("".join(serialize(quads, reading.dictionary, "nq", {})))

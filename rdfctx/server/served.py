"""The reasoner as a server holds it: it collects warnings for the client, and takes writes quad by quad."""

from collections.abc import Collection, Iterable, Sequence

from ..chase.database import TRIPLES
from ..chase.statements import ANNOTATION
from ..core.closure_cache import Options
from ..core.inputs import facts_of
from ..core.reasoner import Reasoner
from ..formats.document import Document
from ..formats.rdf.quads import Quad, decoded, encoded, with_document
from ..formats.scanner import Names
from ..model.arrays import Ints, concatenate, distinct, rows_among
from ..model.errors import InputError
from ..model.regions import EVERYWHERE, TIME_PROPERTIES, Region, read_region
from ..model.terms import Term, literal
from ..model.vocabulary import CTX
from ..stores.changes import Change
from .messages import Asked
from .settings import Settings

CONTEXT_PARAMETERS = ("from", "to", "at", "source", "semantics")
_WRITTEN = "written through the endpoint"


class Served(Reasoner):
    def __init__(self, options: Options, settings: Settings) -> None:
        self.settings = settings
        self.default_region = EVERYWHERE
        self._base: str | None = None
        self._warnings: list[str] = []
        super().__init__(options, self._warnings.append)

    def begin(self, asked: Asked) -> None:
        self._base = asked.root + "sparql"
        self.take_warnings()

    def names(self) -> Names:
        """A client's relative IRIs start at the endpoint. The files' base would show it a local path."""
        return Names(self.inputs.prefixes, self._base)

    def take_warnings(self) -> list[str]:
        """Each client gets them anew, since it has not seen those of the others."""
        taken = list(dict.fromkeys(self._warnings))
        self._warnings.clear()
        self._warned.clear()
        return taken

    def restore(self, documents: Sequence[Document]) -> None:
        """Like `load`, for a store's content, to which mappings were applied already."""
        self._replace_inputs(self.inputs.with_documents(documents))

    def chase(self) -> None:
        self.reader(self.default_region)

    # A request's context

    def region(self, asked: Asked) -> Region:
        """Its time replaces the server's own, and so do its sources. Forms send empty values for none."""
        times = [(CTX[name], literal(text)) for name in ("from", "to", "at") if (text := asked.optional(name))]
        sources = [(CTX.source, self.term(text)) for text in asked.all("source") if text]
        if not times and not sources:
            return self.default_region
        replaced = [*TIME_PROPERTIES * bool(times), *[CTX.source] * bool(sources)]
        kept = [pair for pair in self.default_region.pairs() if pair[0] not in replaced]
        try:
            return self.checked(read_region(kept + times + sources))
        except ValueError as error:
            raise InputError(f"the context of the parameters from, to and at is wrong: {error}") from None

    # What is asserted

    def asserted(self, graphs: Collection[Term] | None = None) -> Ints:
        """The quads of some graphs, or of all."""
        block = self.inputs.quads()[:4]
        if graphs is not None:
            block = block.compress(rows_among(block[3:], [self.dictionary.encode_all(graphs)]), axis=1)
        return distinct(block.compress(self.dictionary.are_legal(block), axis=1))

    def quads_of(self, graphs: Collection[Term] | None = None) -> list[Quad]:
        return decoded(self.asserted(graphs), self.dictionary)

    def among_asserted(self, quads: Iterable[Quad]) -> set[Quad]:
        block = encoded(quads, self.dictionary)
        if not block.size:
            return set()
        return set(decoded(block.compress(rows_among(block, self.inputs.quads()[:4]), axis=1), self.dictionary))

    def apply(self, change: Change) -> None:
        """Unlike `remove`, this never takes a triple's annotations along: SPARQL says which quads go."""
        removed, added = (encoded(quads, self.dictionary) for quads in change)
        in_annotations = removed.size and rows_among(removed, self.inputs.annotation_quads[:4]).any()
        is_plain = self.inputs.only_states_facts(concatenate([removed, added]))
        if is_plain and not in_annotations and not self.any_annotated(removed):
            if removed.size:
                self.remove(removed, in_any_graph=False)
            if added.size:
                self.inputs.add_facts(with_document(added, self.inputs.document(_WRITTEN)))
                self._update(added, lost_statements=False)
            return
        kept = self.inputs.quads()
        kept = kept.compress(~rows_among(kept[:4], removed), axis=1)
        quads = concatenate([kept, with_document(added, self.inputs.document(_WRITTEN))])
        self._replace_inputs(self.inputs.with_documents([], quads))

    def any_annotated(self, quads: Ints) -> bool:
        statements = self.inputs.statements
        rows = statements.rows_of(TRIPLES, facts_of(quads)) if quads.size else quads[0]
        return bool(len(rows) and statements.tables[TRIPLES].take(rows)[ANNOTATION].any())

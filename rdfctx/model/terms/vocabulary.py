"""The IRIs that the code refers to, as terms."""

import re


class Namespace:
    def __init__(self, base: str) -> None:
        self.base = base

    def __getitem__(self, name: str) -> str:
        return f"<{self.base}{name}>"

    def __getattr__(self, name: str) -> str:
        if name.startswith("__"):
            raise AttributeError(name)
        self.__dict__[name] = self[name]
        return self[name]

    def __contains__(self, term: str) -> bool:
        return term.startswith(self.base, 1) and term[0] == "<"

    def local_name(self, term: str) -> str:
        return term[len(self.base) + 1 : -1]


CTX = Namespace("https://w3id.org/rdfctx#")
OWL = Namespace("http://www.w3.org/2002/07/owl#")
RDF = Namespace("http://www.w3.org/1999/02/22-rdf-syntax-ns#")
RDFS = Namespace("http://www.w3.org/2000/01/rdf-schema#")
SH = Namespace("http://www.w3.org/ns/shacl#")
XSD = Namespace("http://www.w3.org/2001/XMLSchema#")
# Helper relations and functions of the shipped rule sets. They never reach an answer.
AUX = Namespace("https://w3id.org/rdfctx/aux#")

STANDARD_PREFIXES = {"ctx": CTX.base, "owl": OWL.base, "rdf": RDF.base, "rdfs": RDFS.base, "xsd": XSD.base}
MEMBERSHIP_PROPERTY = re.compile(re.escape(f"<{RDF.base}_") + "[1-9][0-9]*>")

# In a rule's body these are conditions, which chase/matching/conditions.py evaluates.
AUX_TESTS = frozenset(
    AUX[name]
    for name in """breaksFacet illTyped illTypedInXsd10 illTypedXml inValueSpace isDatatype isLiteral
    isMembershipProperty isUsersOwn meetsFacet notLiterals otherTerm outsideValueSpace sameValue valuesDiffer""".split()
)

# The properties by which an rdf:Statement names its triple.
STATEMENT_PARTS = (RDF.subject, RDF.predicate, RDF.object)

# The local names in ontologies/ctx.ttl. A test keeps the two alike.
CTX_TERMS = frozenset(
    """from to until at source probability bin count derived per match weight when unless networkWeight
    scenario step penalty granularity year month day second normalization sum peak
    EventRelation Successive beginsWith endsWith observedBy
    SetDimension ScaleDimension HierarchyDimension levels broader triple
    Context any contexts annotations histograms context holds scope confidence support explain entailed AR IAR ICR brave
    precedes precededBy meets metBy overlaps overlappedBy starts startedBy during contains finishes finishedBy equals
    before after intersects duration start end interval shift belief verdict here reliability copies""".split()
)

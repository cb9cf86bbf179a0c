"""What is computed on arrays, beside Oxigraph on the same rows."""

import math

import pyoxigraph as ox

from rdfctx.model.terms.term import is_literal, literal_parts
from rdfctx.model.terms.vocabulary import XSD

from ..programs import ask
from ..sparql.random_queries import PROLOGUE, reasoner, seeds

NUMBERS = '0 1 -3 07 12345678901234567 0.1 2.50 -0.75 1.0E0 -2.5E-3 "1.5"^^xsd:float "x"^^xsd:integer'  # fmt: skip
TEXTS = r'"" "a" "Abc" "abcabc"@en "b"@en-gb "é\"\n𝄞" "ß" "a.c" "^A" "(b)|c$"'
TIMES = '"2020-01-01T00:00:00Z"^^xsd:dateTime "2020-01-01T01:00:00+01:00"^^xsd:dateTime "2021-06-01T00:00:00.5"^^xsd:dateTime "2019-02-03"^^xsd:date "2020-05-01Z"^^xsd:date'  # fmt: skip
OTHERS = ':a :b true "x"^^:unknown UNDEF'
FORMS = {
    NUMBERS: "X+X X-X X*X X/X -X X=X X!=X ?a<\t?b ?a*X>=?b ABS(X) ROUND(X) !X X&&X X||X IF(X,X,X) COALESCE(X,X) isNumeric(X) ?a\tIN(X,X)",
    TEXTS: """X=X ?a<\t?b STR(X)>=?b STRLEN(X) UCASE(X) LCASE(X) CONCAT(X,X) CONTAINS(X,X) STRSTARTS(X,X) STRENDS(X,X) STRBEFORE(X,X)
        STRAFTER(X,X) LANG(X) STR(X) SUBSTR(X,2,2) REGEX(X,"^a.c$","i") REGEX(X,"\\\\w\\\\s") REGEX(X,"[b-c]+$") REGEX(X,X)
        REPLACE(X,"b","$0-") LANGMATCHES(LANG(X),"en") DATATYPE(X) sameTerm(X,X) isLiteral(X) isIRI(X) !X""",
    TIMES: "X=X X!=X ?a<\t?b ?a>=?b YEAR(X)",
}


def expression(draw, forms, depth):
    if not depth:
        return draw.choice(["?a", "?b"])
    parts = draw.choice(forms).split("X")
    # The X of REGEX is none of the places.
    text = parts[0]
    for part in parts[1:]:
        text += ("X" if text.endswith("REGE") else f"({expression(draw, forms, draw.randrange(depth))})") + part
    return text


def alike(ours, theirs):
    if not (ours and theirs and is_literal(ours) and is_literal(theirs)):
        return ours == theirs
    (a, kind, tag), (b, other_kind, other_tag) = literal_parts(ours), literal_parts(theirs)
    if kind == other_kind and kind in (XSD.integer, XSD.decimal, XSD.double, XSD.float) and a != b:
        return math.isclose(float(a), float(b), rel_tol=1e-6 if kind == XSD.float else 1e-15, abs_tol=1e-17)
    same = {"2020-01-01T01:00:00+01:00": b}.get(a, a) if a != b else a
    return (same, kind, tag) == (b, other_kind, other_tag)


def test_values_are_oxigraph_s():
    kb, wrong = reasoner(""), []
    for draw in seeds(4):
        pool, forms = draw.choice(list(FORMS.items()))
        terms = pool.split() * 2 + OTHERS.split()
        # Unlike the standard, Oxigraph orders any term against itself, and no two booleans.
        pairs = (pair for pair in (draw.sample(terms, 2) for _ in range(20)) if pair[0] != pair[1])
        rows = " ".join(f"({n} {a} {b})" for n, (a, b) in enumerate(pairs))
        text = expression(draw, [form for form in forms.replace("\n", " ").split(" ") if form], 2)
        query = f"{PROLOGUE} SELECT ?a ?b ({text} AS ?v) {{ VALUES (?n ?a ?b) {{ {rows} }} }} ORDER BY ?n"
        for (a, b, ours), row in zip(ask(kb, query).rows, ox.Store().query(query), strict=True):
            theirs = row["v"] and str(row["v"])
            # Its integers have 64 bits, and it cannot divide 0 by a decimal.
            overflows = not theirs and ("1234567" in f"{a}{b}" or ("/" in text and ours is not None))
            if not (alike(ours, theirs) or overflows):
                wrong.append(f"{text} with {a}, {b}: {ours}, not {theirs}".replace(XSD.base, ""))
    assert not wrong, "\n".join(sorted(set(wrong), key=len)[:50])

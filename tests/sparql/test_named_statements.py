"""Look-ups in named graphs give the same from a few statements as from the table of them all."""

import random

from rdfctx import Context, KnowledgeBase
from rdfctx.sparql.graphs import contents

from ..programs import PREFIXES

PATTERNS = [":n1 ?p ?o", "?s :p :n2", ":n0 :p ?x . ?x ?q ?o", ":absent ?p ?o"]


def test_look_ups_in_named_graphs(monkeypatch):
    draw, lines = random.Random(3), [":g1 ctx:from 2002 ."]
    for _ in range(60):
        note = draw.choice(["", f"{{| ctx:at {draw.randrange(2000, 2004)} |}}"])
        graph = draw.choice(["", ":g1", ":g2"])
        lines.append(f"{graph} {{ :n{draw.randrange(4)} :p :n{draw.randrange(4)} {note} }}")

    def answers(cost):
        monkeypatch.setattr(contents, "FEW_STATEMENTS", cost)
        knowledge = KnowledgeBase().parse(PREFIXES + "\n".join(lines), "trig")
        queries = [f"SELECT * {{ GRAPH ?g {{ {pattern} }} }}" for pattern in PATTERNS]
        return [sorted(knowledge.query(query, Context(at=year))) for query in queries for year in (None, 2001, 2003)]

    found = answers(-1_000)
    assert found == answers(1_000) and found[0] and found[0] != found[1]

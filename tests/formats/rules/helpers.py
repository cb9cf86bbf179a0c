from ...programs import ask, knowledge

SH = "@prefix sh: <http://www.w3.org/ns/shacl#> . "


def rows(kb, query, context=None):
    return sorted(
        " ".join(map(kb._snapshot.inputs.show, row)) for row in ask(kb, query, kb._convert.region(context)).rows
    )


def spans(kb, claim):
    return [(start, end) for start, end, _ in kb.timeline(claim)[0].bins]


def shacl(text, **options):
    return knowledge(SH + text, "turtle", **options)

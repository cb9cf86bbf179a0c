"""Small FOAF and DOAP documents with the real vocabularies, beside owlrl and reasonable run on each by itself."""

import random
from collections import defaultdict
from pathlib import Path
from typing import Any

import pyoxigraph as ox

from .harness import DATA, Clock, Measured, measure, once, same
from .owl_suite import about_individuals

VOCABULARIES = DATA / "vocabularies" / "nquads"
DOCUMENTS, MANY, SINDICE = 10_000, 100_000, 30_000_000
_OWLRL_SAMPLE, _REASONABLE_SAMPLE = 2, 21
_SITE = "http://people.example/"
_PREFIXES = """@prefix foaf: <http://xmlns.com/foaf/0.1/> .
@prefix doap: <http://usefulinc.com/ns/doap#> .
@prefix geo: <http://www.w3.org/2003/01/geo/wgs84_pos#> .
"""


def document(number: int) -> str:
    """A profile or a project. People, mailboxes and employers recur across documents, as they do on the web."""
    chance = random.Random(number)

    def person() -> str:
        n = int(chance.paretovariate(0.3)) % 50_000
        return f'[ a foaf:Person ; foaf:name "Person {n}" ; foaf:mbox <mailto:p{n}@people.example> ]'

    people = ", ".join(person() for _ in range(chance.randint(1, 6)))
    me = f"<{_SITE}{number}#it>"
    if number % 3 == 0:
        return f"""{_PREFIXES}{me} a doap:Project ; doap:name "Project {number}" ; doap:shortdesc "A tool"@en ;
    doap:homepage <{_SITE}{number}/> ; doap:programming-language "{chance.choice(["C", "Python", "Rust"])}" ;
    doap:license <{_SITE}licence/{chance.randrange(5)}> ; doap:maintainer {people} ;
    doap:release [ doap:revision "1.{chance.randrange(20)}" ; doap:created "20{chance.randint(10, 24)}-01-01" ] .
"""
    place = f' ; foaf:based_near [ geo:lat "{chance.uniform(-90, 90):.3f}" ]' * (number % 4 == 0)
    return f"""{_PREFIXES}<{_SITE}{number}> a foaf:PersonalProfileDocument ; foaf:primaryTopic {me} ; foaf:maker {me} .
{me} a foaf:Person ; foaf:name "Owner {number}" ; foaf:nick "o{number}" ; foaf:mbox <mailto:o{number}@people.example> ;
    foaf:homepage <{_SITE}{number}/> ; foaf:workplaceHomepage <{_SITE}employer/{chance.randrange(20)}> ;
    foaf:knows {people}{place} .
"""


def write_documents(folder: Path, count: int) -> list[str]:
    """Folders of DOCUMENTS files each."""
    parts = [folder / f"part{number}" for number in range(count // DOCUMENTS)]
    for part in parts:
        part.mkdir()
    for number in range(count):
        (parts[number // DOCUMENTS] / f"{number:06}.ttl").write_text(document(number))
    return list(map(str, parts))


def ours(clock: Clock, paths: list[str], output: str, regime: str = "pd", workers: int | None = None) -> Any:
    """From files to the written output, with an empty base, and with the start of any workers."""
    from rdfctx import chase_documents

    Path(output).unlink(missing_ok=True)
    with clock():
        report = chase_documents(paths, output, ontologies=VOCABULARIES, regime=regime, workers=workers)
    return report.documents, report.asserted, report.inferred


def _about_the_document(triples: Any) -> set[str]:
    return {line for line in about_individuals(triples) if line.startswith((_SITE, "mailto:"))}


def peer(clock: Clock, name: str, samples: list[tuple[str, str]]) -> list[set[str]]:
    import owlrl
    import rdflib
    import reasonable

    answers = []
    for files in samples:
        with clock():
            if name == "owlrl":
                triples = rdflib.Graph().parse(files[0], format="turtle").parse(files[1], format="nt")
                owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand(triples)
            else:
                reasoner = reasonable.PyReasoner()
                for file in files:
                    reasoner.load_file(file)
                triples = reasoner.reason()
        answers.append(_about_the_document(t for t in triples if not isinstance(t[0], rdflib.Literal)))
    return answers


def _samples(folder: Path, output: Path, files: list[Path]) -> tuple[list[tuple[str, str]], list[set[str]]]:
    """Each file with one file of the ontologies that it imports, and what our output says of it."""
    import rdflib

    graphs, imports = defaultdict(list), defaultdict(list)
    wanted = {file.absolute().as_uri() for file in files}
    for quad in ox.parse(path=output):
        if isinstance(quad.graph_name, ox.DefaultGraph):
            if quad.subject.value not in wanted:
                break
            imports[quad.subject.value] += [quad.object] * quad.predicate.value.endswith("#imports")
        else:
            graphs[quad.graph_name.value].append(f"{quad.triple} .\n")
    vocabularies = [quad for file in VOCABULARIES.glob("*.nq") for quad in ox.parse(path=file)]
    samples, answers = [], []
    for file in files:
        name, merged = file.absolute().as_uri(), folder / f"imports-{file.name}"
        ox.serialize((q.triple for q in vocabularies if q.graph_name in imports[name]), merged, ox.RdfFormat.N_TRIPLES)
        samples.append((str(file), str(merged)))
        answers.append(_about_the_document(rdflib.Graph().parse(data="".join(graphs[name]), format="nt")))
    return samples, answers


def _ratio(what: str, ratio: float, target: float) -> None:
    verdict = "met" if ratio >= target else "MISSED"
    print(f"  {ratio:,.{0 if ratio > 10 else 2}f} times {what} (target {target:,g}: {verdict})")


def _rate(what: str, run: Measured, documents: int) -> float:
    print(
        f"{what}: {run.seconds:.3g} s, {documents / run.seconds:,.{0 if documents > 1000 else 2}f} documents a second"
    )
    return documents / run.seconds


def run(folder: Path) -> None:
    parts, output = write_documents(folder, MANY), folder / "out.nq"
    small, owl = measure((ours, parts[:1], str(output)), (ours, parts[:1], str(output), "owl-rl"), repeats=1)
    samples, answers = _samples(folder, output, sorted(Path(parts[0]).iterdir())[:_REASONABLE_SAMPLE])
    owlrl, reasonable = once((peer, "owlrl", samples[:_OWLRL_SAMPLE])), once((peer, "reasonable", samples))
    slow = _rate(f"owlrl, on {_OWLRL_SAMPLE} documents", owlrl, _OWLRL_SAMPLE)
    fast = _rate(f"reasonable, on {_REASONABLE_SAMPLE} documents", reasonable, _REASONABLE_SAMPLE)
    for regime, measured in ("pD*", small), ("OWL 2 RL", owl):
        rate = _rate(f"{DOCUMENTS:,} documents, {regime}", measured, DOCUMENTS)
        _ratio("owlrl", rate / slow, 1000)
        _ratio("reasonable", rate / fast, 20)
    same("triples about individuals as owlrl finds", answers[:_OWLRL_SAMPLE], owlrl.answer)
    # In a profile, reasonable takes the owner and the friends for one person, which owlrl does not.
    same("triples about projects as reasonable finds", answers[::3], reasonable.answer[::3])
    extra = sum(len(theirs - found) for found, theirs in zip(answers, reasonable.answer))
    print(f"  about people it adds {extra:,} triples, by merging some who have different mailboxes")

    large = once((ours, parts, str(output)))
    rate, size = _rate(f"{MANY:,} documents, pD*", large, MANY), output.stat().st_size
    print(f"  {large.answer[1] / MANY:.1f} asserted and {large.answer[2] / MANY:.1f} inferred triples a document")
    flat = "met" if large.megabytes <= 1.2 * small.megabytes else "MISSED"
    print(f"  {large.megabytes:,.0f} MB, and {small.megabytes:,.0f} MB for {DOCUMENTS:,} (target flat: {flat})")
    one, two = (once((ours, parts, str(output), "pd", workers)) for workers in (1, 2))
    single, double = _rate("on one Dask worker", one, MANY), _rate("on two", two, MANY)
    _ratio("one worker", double / single, 1.5)
    same("counts of triples with and without Dask", [one.answer, two.answer], [large.answer] * 2)
    print(
        f"ESTIMATE for {SINDICE:,} such documents, scaled from {MANY:,}: {SINDICE / rate / 3600:.1f} hours in one "
        f"process, {SINDICE / double / 3600:.1f} on two workers, and {size * SINDICE / MANY / 1e9:,.0f} GB of N-Quads. "
        f"At the paper's 40 a second on 12 cores, with real documents and indexing, {SINDICE / 40 / 3600:.0f} hours"
    )

"""Runs with all shards in this process, and their results beside the embedded ones."""

import warnings
from collections import Counter
from contextlib import contextmanager, nullcontext
from unittest import mock

from rdfctx import KnowledgeBase, chase_graph, check_graph
from rdfctx.cluster.running import job
from rdfctx.cluster.running.runners import Runner
from rdfctx.core.output.closure import ClosureOutput
from rdfctx.core.questions.scope import scenario
from rdfctx.model.contexts.regions import EVERYWHERE

from ..programs import PREFIXES, annotated_closure


@contextmanager
def in_this_process(smallest_crowd=job.SMALLEST_CROWD):
    with (
        mock.patch.object(job, "open_runner", lambda *_: nullcontext(Runner())),
        mock.patch.object(job, "SMALLEST_CROWD", smallest_crowd),
        warnings.catch_warnings(action="ignore"),
    ):
        yield


def write(folder, **texts):
    """A name such as data_nq stands for data.nq. All but N-Triples and N-Quads get the usual prefixes."""
    paths = [folder / ".".join(name.rsplit("_", 1)) for name in texts]
    for path, text in zip(paths, texts.values()):
        path.write_text(PREFIXES * (path.suffix not in (".nt", ".nq")) + text, encoding="utf-8")
    return paths


def read_back(path):
    """Each fact with its contexts, and the settings. Blank nodes are named by what is said of them."""
    kb = KnowledgeBase(path, regime="none")
    facts = {(fact, frozenset(regions)) for fact, regions in annotated_closure(kb).items()}
    names = {term: 0 for fact, _ in facts for term in fact.arguments if term.startswith("_:")}
    for _ in range(3 if names else 0):
        said = {name: Counter() for name in names}
        for fact, regions in facts:
            for position, term in enumerate(fact.arguments):
                if term in names:
                    said[term][fact.substituted(names), position, regions] += 1
        names = {name: hash(frozenset(facts_of.items())) for name, facts_of in said.items()}
    return Counter((fact.substituted(names), regions) for fact, regions in facts), scenario(kb._snapshot.inputs)


def embedded(files, path, context=None, **options):
    with warnings.catch_warnings(action="ignore"):
        kb = KnowledgeBase(*files, **options)
        region = kb._convert.region(context) if context else EVERYWHERE
        path.write_text("".join(ClosureOutput(kb._request().within(region)).text(path.suffix[1:])), encoding="utf-8")
        return kb.contradictions(context)


def assert_as_embedded(files, workers, smallest_crowd=job.SMALLEST_CROWD, syntax="dlp", **options):
    ours, theirs = (files[0].with_name(f"{name}.{syntax}") for name in ("distributed", "embedded"))
    expected = embedded(files, theirs, **options)
    with in_this_process(smallest_crowd):
        report = chase_graph(files, ours, workers=workers, **options)
        found = check_graph(files, workers=workers, **options) if expected else []
        assert read_back(ours) == read_back(theirs)
    assert Counter(proof.rule for proof in found) == Counter(proof.rule for proof in expected)
    for proof in found:
        assert_grounded(proof)
    return report


def assert_grounded(proof):
    assert proof.file or proof.rule, proof.fact
    for premise in proof.premises:
        assert_grounded(premise)

"""Sources that copy each other, that err together, or whose answers are known."""

import json
import math
import random
from datetime import date, timedelta

import pytest
from rdflib import OWL

from benchmarks import fusion
from rdfctx import Context

from ...programs import EX, PREFIXES, knowledge
from .test_disputes import name

pytestmark = pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")

ONE_MAYOR = "! :- :mayor(T, A), :mayor(T, B), A != B.\n"


def generated(accuracies, questions=300, mirrors=0, lured=0.0):
    """The first source has mirrors. On the share of questions that are lured, all lean to one wrong value."""
    draw, reports, truths = random.Random(1), [], {}
    for question in range(questions):
        values = [f"v{question}x{n}" for n in range(6)]
        truths[f"q{question}"], is_lured = values[0], draw.random() < lured
        for source, accuracy in enumerate(accuracies):
            value = values[0] if draw.random() < accuracy else draw.choice(values[1:])
            value = values[1] if is_lured and draw.random() < 0.7 else value
            names = [f"s{source}", *(f"mirror{n}" for n in range(mirrors * (source == 0)))]
            reports += [{"item": f"q{question}", "source": name, "value": value} for name in names]
    return fusion.Trial(reports, truths)


@pytest.mark.parametrize(
    ("copying", "sources", "witnesses"),
    [
        ("B A, C B", "A B C", 1),
        ("B A, C B", "A C", 1),
        ("B A, C A", "B C", 1),
        ("A B, B A", "A B", 1),
        ("C A, C B", "A B C", 2),
        ("C A, C B", "A B", 2),
        ("B A", "B C", 2),
    ],
)
def test_stated_copies_count_once(copying, sources, witnesses):
    text = "".join("ctx:copies(:{}, :{}).".format(*link.split()) for link in copying.split(","))
    text += "".join(f"ctx:reliability(:{source}, 0.75)." for source in "ABCD")
    text += "".join(f":mayor(:town, :ann) {{| ctx:source :{source} |}}." for source in sources.split())
    kb = knowledge(text + ":mayor(:town, :bob) {| ctx:source :D |}." + ONE_MAYOR)
    assert kb.belief(":town :mayor :ann")[0].belief == pytest.approx(3**witnesses / (3**witnesses + 3))


def test_mirrors_of_a_poor_source_are_found_and_add_nothing(tmp_path):
    scores = []
    for mirrors in 0, 4:
        kb = fusion.knowledge(trial := generated([0.5, 0.8, 0.7, 0.75], mirrors=mirrors), tmp_path)
        scores.append(fusion.score(trial, fusion.beliefs(trial, kb)))
        family = {name(term) for row in kb.reliabilities() if row.copies for term in (row.source, row.copies)}
        assert family == ({"s0", *(f"mirror{n}" for n in range(4))} if mirrors else set())
    assert scores[1] == pytest.approx(scores[0], abs=0.02) and fusion.score(trial, fusion.votes(trial)).right < 0.6


def test_mirrors_of_a_part_are_found_too(tmp_path):
    trial, draw = generated([0.4, 0.8, 0.6, 0.7], mirrors=4), random.Random(2)
    trial = trial._replace(reports=[row for row in trial.reports if row["source"][0] == "s" or draw.random() < 0.6])
    kb = fusion.knowledge(trial, tmp_path)
    assert {name(row.source) for row in kb.reliabilities() if row.copies == EX.s0} == {f"mirror{n}" for n in range(4)}
    assert fusion.score(trial, fusion.beliefs(trial, kb)).right > 0.85


def test_sources_that_only_name_one_value_are_not_rated(tmp_path):
    said = [{"Yes": "1", "No": "0", "Never": "0"}] * 20 + [{"Yes": "1", "Always": "1"}] * 40
    reports = [{"item": f"q{n}", "source": s, "value": v} for n, votes in enumerate(said) for s, v in votes.items()]
    kb = fusion.knowledge(fusion.Trial(reports, {}), tmp_path)
    assert kb.belief(":q0 :value 1")[0].belief < 0.5 and all("too little" in row.basis for row in kb.reliabilities())


@pytest.mark.parametrize("rule", ["", ":value(X, V) :- :same(X, V). :same(X, V) :- :value(X, V)."])
def test_the_work_on_a_daily_status_grows_with_the_days(tmp_path, rule):
    """Trying all pairs of statements would pass these limits."""
    days = [str(date(2000, 1, 1) + timedelta(day)) for day in range(2_000)]
    reports = [
        {"item": "gate", "source": source, "value": f"v{day // period % 2}", "at": at}
        for day, at in enumerate(days)
        for source, period in (("A", 1), ("B", 2))
    ]
    kb = fusion.knowledge(fusion.Trial(reports, {}), tmp_path, limits={"lineage": 25_000, "contexts": 25_000})
    kb.parse(PREFIXES + rule, "dlgp")
    assert [kb.belief(":gate :value :v0", Context(at=at))[0].belief for at in days[-4:]] == [1, 0.5, 0.5, 0]


@pytest.mark.parametrize("accuracies", [[0.97, 0.97, 0.5], [0.99, 0.98, 0.55, 0.5], [1, 1, 0.6, 0.6, 0.6]])
def test_sources_that_agree_by_being_right_are_no_copies(tmp_path, accuracies):
    rated = fusion.knowledge(generated(accuracies), tmp_path).reliabilities()
    assert not any(row.copies for row in rated) and {name(row.source) for row in rated[:2]} == {"s0", "s1"}


def test_the_weights_beside_a_dispute_give_its_beliefs(tmp_path):
    trial = generated([0.5, 0.8, 0.7, 0.75], questions=150, mirrors=2)
    labels = fusion.Trial([row | {"value": row["value"][-2:]} for row in trial.reports], {})
    for found in fusion.knowledge(trial, tmp_path).disputes(), fusion.knowledge(labels, tmp_path).disputes():
        for dispute in found:
            total = sum(side.weight for side in dispute.sides)
            for side in dispute.sides:
                assert side.weight == pytest.approx(side.prior * math.prod(side.weights.values()))
                assert side.belief == pytest.approx(side.weight / total)


def test_known_answers_show_errors_that_all_sources_share(tmp_path):
    trial = generated([0.8] * 5, questions=600, lured=0.3)
    known = dict(list(trial.truths.items())[:150])
    (path := tmp_path / "known.ttl").write_text(PREFIXES + "".join(f":{q} :value :{v} ." for q, v in known.items()))
    others = trial._replace(truths={q: v for q, v in trial.truths.items() if q not in known})
    blind, told = (fusion.beliefs(trial, fusion.knowledge(trial, tmp_path, trust=trust)) for trust in ((), path))
    assert all(told[question][value] == 1 for question, value in known.items())
    blind, told = (fusion.score(others, found) for found in (blind, told))
    assert abs(told.mean_belief - told.right) < 0.07 and blind.mean_belief - blind.right > 0.12


def test_the_command_trusts_a_file_and_names_copies(cli, tmp_path):
    (tmp_path / "rule.dlp").write_text(PREFIXES + ONE_MAYOR)
    (tmp_path / "known.ttl").write_text(PREFIXES + ":town :mayor :ann .")
    (tmp_path / "said.ttl").write_text(
        PREFIXES
        + ":Mirror ctx:copies :Wire . :town :mayor :ann {| ctx:source :A |}, :bob {| ctx:source :Wire, :Mirror |} ."
    )
    files = "rule.dlp", "said.ttl"
    assert ":Mirror (copies :Wire, 1)" in cli("disputes", *files).stdout
    assert "copies" in cli("disputes", *files, "--by", "source").stdout.splitlines()[0]
    reply = json.loads(cli("disputes", *files, "--trust", "known.ttl", "--format", "json").stdout)
    assert [(side["belief"], side["trusted"]) for side in reply["disputes"][0]["sides"]] == [(1, True), (0, False)]


def test_a_high_stated_reliability_is_not_worn_down_by_unrated_sources():
    said = ":mayor(:town, :ann) {| ctx:source :Register |}. :mayor(:town, :bob) {| ctx:source :A, :B, :C |}."
    assert (
        knowledge(ONE_MAYOR + said + "ctx:reliability(:Register, 0.999).").belief(":town :mayor :ann")[0].belief > 0.9
    )


def test_a_reliability_is_that_of_the_time_asked_about():
    kb = knowledge(
        """ctx:reliability(:A, 0.9) {| ctx:to 2009 |}. ctx:reliability(:A, 0.6) {| ctx:from 2010 |}.
        :mayor(:town, :ann) {| ctx:source :A |}."""
    )
    query = "SELECT (ctx:reliability(:A) AS ?r) {}"
    assert [float(next(iter(kb.query(query, Context(at=year)))).r) for year in (2005, 2015)] == [0.9, 0.6]


def test_sources_without_a_common_subject_are_told_so(cli, tmp_path):
    (tmp_path / "rule.dlp").write_text(PREFIXES + ONE_MAYOR)
    said = PREFIXES + ":town :mayor :ann {| ctx:source :A |} . :Town :mayor :ann {| ctx:source :B |} ."
    for link in "", ":town owl:sameAs :Town .":
        (tmp_path / "said.ttl").write_text(said + link)
        printed = cli("disputes", "rule.dlp", "said.ttl").stdout
        assert printed.startswith("No disputes") and ("same subject" in printed) == (not link)


NAMES = ONE_MAYOR + ":mayor(:town, :bob) {| ctx:source :A |}. :mayor(:town, :robert) {| ctx:source :B |}.\n"


@pytest.mark.parametrize(
    "link",
    [
        "owl:sameAs(:bob, :robert).",
        "owl:sameAs(:bob, :rob). owl:sameAs(:robert, :rob).",
        "owl:InverseFunctionalProperty(:passport). :passport(:bob, 7). :passport(:robert, 7).",
        ":alias(:bob, :robert). owl:sameAs(X, Y) :- :alias(X, Y).",
    ],
)
def test_linked_names_are_one_side(link):
    assert not (kb := knowledge(NAMES + link, pool_sources=True)).disputes() and not kb.contradictions()
    stated = "".join(f"ctx:reliability(:{source}, 0.75)." for source in "ABC")
    kb = knowledge(NAMES + link + stated + ":mayor(:town, :ann) {| ctx:source :C |}.", pool_sources=True)
    found = {name(row.answer["who"]): row.belief for row in kb.belief(":town :mayor ?who")}
    assert [found[who] for who in ("bob", "robert", "ann")] == pytest.approx(
        [0.75, 0.75, 0.25]
    ) and kb.repairs().count == 2


def test_a_link_counts_where_it_holds_and_as_long_as_it_is_there():
    kb = knowledge(NAMES + "owl:sameAs(:bob, :robert) {| ctx:from 2010 ; ctx:source :C |}.")
    assert [dispute.contexts for dispute in kb.disputes()] == [[Context(end=2009)]]
    assert kb.disputes(context=Context(at=2015, sources=[EX.A, EX.B]))
    kb, link = knowledge(NAMES, pool_sources=True), [(EX.bob, OWL.sameAs, EX.robert)]
    assert kb.contradictions() and not kb.add(link).contradictions() and kb.remove(link).contradictions()


def test_a_functional_property_does_not_silence_the_constraint():
    assert knowledge(NAMES + "owl:FunctionalProperty(:mayor). owl:sameAs(:this, :that).").disputes()

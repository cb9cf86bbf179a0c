"""The code of every page runs, in the example that its page names first, and prints what the page says."""

import re
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from rdfctx import KnowledgeBase
from rdfctx.support.limits import Limits

from .manual import Terminal, examples_in, leaves_this_machine
from .programs import PREFIXES

ROOT = Path(__file__).parent.parent
PAGES = {
    path.stem: path for path in (ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md")))
}
# The commands and blocks that are never run, by a pattern in them.
NOT_RUN = {
    r"^pip install ": "it installs",
    r"^make |^\.ci/run": "it installs, and runs these tests",
    r"--scheduler tcp://head": "it names another host",
    r"^comunica-sparql ": "the program needs an install; tests/server/test_comunica.py runs its engine",
}
# Files of the public data that an example names. Without that data, its page is skipped from there on.
PUBLIC_FILES = ["congress/terms.csv", "crowd/dog-answers.csv", "wikidata/Q42.ttl.gz"]
pytestmark = pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(page), re.S | re.M)


def folder_of(page):
    named = re.search(r"\]\(\.\./(examples/[\w-]+)\)", text_of(page))
    return named[1] if named else "."


def reason_not_to_run(example):
    return next((reason for pattern, reason in NOT_RUN.items() if re.search(pattern, example.code)), None)


@pytest.mark.parametrize("page", [page for page in PAGES if any(examples_in(text_of(page)))])
def test_examples(page, tmp_path, monkeypatch, request):
    for name in "examples", "ontologies":
        shutil.copytree(ROOT / name, tmp_path / name)
    folder = tmp_path / folder_of(page)
    with closing(Terminal(tmp_path, folder)) as terminal:
        for example in examples_in(text_of(page)):
            if reason_not_to_run(example):
                continue
            for path in (path for path in PUBLIC_FILES if Path(path).name in example.code):
                shutil.copy(request.getfixturevalue("data") / path, folder)
            terminal.run(example, monkeypatch)


def test_each_reason_not_to_run_is_needed():
    codes = [example.code for page in PAGES for example in examples_in(text_of(page))]
    assert [pattern for pattern in NOT_RUN if not any(re.search(pattern, code) for code in codes)] == []


@pytest.mark.parametrize(
    "code",
    [
        "pip install rdfctx",
        "curl https://host.invalid/sparql",
        "rdfctx pull http://example.org/sparql --graph http://example.org/g",
        "rdfctx query --remote https://host.invalid/sparql -q 'ASK {}'",
        "rdfctx query a.ttl -q 'ASK { SERVICE <http://host.invalid/> {} }'",
        'import rdfctx\nrdfctx.Endpoint("http://example.org/sparql")',
    ],
)
def test_an_install_or_another_host_is_recognized(code):
    assert leaves_this_machine(code)


@pytest.mark.parametrize("page", ["fact-checking", "probability", "rules", "vocabulary"])
def test_turtle_and_rules_load_without_a_fault(page):
    for language, syntax in ("turtle", "trig"), ("prolog", "dlgp"):
        for block in blocks(page, language):
            assert not KnowledgeBase(strict=True).parse(PREFIXES + block, syntax).contradictions()


def test_the_limits_are_as_stated():
    stated = re.findall(r"^\| `(\w+)` \| ([\d,]+) \|", text_of("limits"), re.M)
    assert {name: int(value.replace(",", "")) for name, value in stated} == Limits()._asdict()


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = PAGES[page].parent / file if file else PAGES[page]
        assert target.exists()
        headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M) if anchor else []
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
        ]


@pytest.mark.parametrize("page", ["architecture", "CONTRIBUTING", "glossary"])
def test_the_paths_in_the_guides_to_the_code_exist(page):
    paths = re.findall(r"`([\w/]+(?:/|/\w+\.\w+))`", text_of(page))
    assert [path for path in paths if not any((folder / path).exists() for folder in (ROOT, ROOT / "rdfctx"))] == []

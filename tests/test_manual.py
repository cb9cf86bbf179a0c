"""The code in the README and the manual runs, in the example that its page names first, and prints what it says."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from rdfctx import KnowledgeBase
from rdfctx.support.limits import Limits

from .programs import PREFIXES

ROOT = Path(__file__).parent.parent
PAGES = {path.stem: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
pytestmark = pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(page), re.S | re.M)


def folder_of(page):
    named = re.search(r"\]\(\.\./(examples/[\w-]+)\)", text_of(page))
    return ROOT / named[1] if named else ROOT


@pytest.mark.parametrize("page", ["README", "python", "rules", "spreadsheet-tutorial"])
def test_python(page, monkeypatch, capsys):
    monkeypatch.chdir(folder_of(page))
    code = "\n".join(blocks(page, "python"))
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", code) != []


@pytest.mark.parametrize(
    "page",
    ["README", "disputes", "fact-checking", "spreadsheet-tutorial", "tables", "probability", "repairs", "sparql"],
)
def test_commands(page, cli, tmp_path):
    source = folder_of(page)
    shutil.copytree(
        *((ROOT / "examples", tmp_path / "examples") if source == ROOT else (source, tmp_path)), dirs_exist_ok=True
    )
    runs = re.findall(r"^\$ rdfctx ((?:[^'\n]|'[^']*')*)\n((?:[^$\n].*\n|\n)*)", "".join(blocks(page, "console")), re.M)
    assert runs
    for command, expected in runs:
        printed = cli(
            *shlex.split(command), status=int(command.startswith("check") and "No contra" not in expected)
        ).stdout
        assert [line.rstrip() for line in printed.splitlines()] == expected.splitlines()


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

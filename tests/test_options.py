"""All that follows from the one declaration of each option."""

import inspect
import re
from pathlib import Path

import pytest

from rdfctx import InputError, KnowledgeBase, chase_graph
from rdfctx.cli.application import application
from rdfctx.cluster.refusals import check_options
from rdfctx.options import CHASE, DECLARED, Options, flag_of
from rdfctx.storage.caching.cache import Cache

DOCS = Path(__file__).parent.parent / "docs"
SWITCHES = [name for name, declared in DECLARED.items() if isinstance(declared.default, bool)]


def flags_of(command):
    return {flag for parameter in application(command).params for flag in parameter.opts}


def section(heading):
    return re.search(rf"^## {heading}\n(.*?)(^## |\Z)", (DOCS / "commands.md").read_text(), re.S | re.M)[1]


@pytest.mark.parametrize("name", DECLARED)
def test_an_option_is_a_flag_and_a_keyword_and_is_in_the_manual(name):
    if DECLARED[name].help:
        assert flag_of(name) in flags_of("query") & flags_of("serve")
        assert f"`{flag_of(name)}" in section("Shared options"), "add a row to docs/commands.md"
    if DECLARED[name].is_keyword:
        assert inspect.signature(KnowledgeBase).parameters[name].default == DECLARED[name].default
        assert re.search(rf"\b{name}\b", (DOCS / "python.md").read_text()), "name it in docs/python.md"


def test_the_manual_lists_only_flags_that_the_commands_have():
    assert set(re.findall(r"`(--[a-z-]+)", section("Shared options"))) <= flags_of("query") & flags_of("check")
    for flag, commands in re.findall(r"^\| `(--\w+).*\|(.*)\|$", section("Output"), re.M):
        assert [command for command in re.findall(r"`(\w+)`", commands) if flag not in flags_of(command)] == []


@pytest.mark.parametrize("name", SWITCHES)
def test_the_cache_and_the_cluster_follow_the_declaration(name):
    declared, switched = DECLARED[name], Options().updated({name: not DECLARED[name].default})
    assert (Cache("store", switched).key != Cache("store", Options()).key) == bool(declared.stage & CHASE)
    if declared.on_cluster:
        check_options(switched)
    else:
        with pytest.raises(InputError, match=f"{flag_of(name)} cannot be distributed"):
            check_options(switched)


def test_a_keyword_that_is_not_declared_is_refused():
    with pytest.raises(TypeError, match="unexpected keyword argument 'pool_source'"):
        KnowledgeBase(pool_source=True)
    with pytest.raises(TypeError, match="unexpected keyword argument 'unique_names'"):
        chase_graph("a.nt", "b.nt", workers=1, unique_names=True)

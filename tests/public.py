"""The names that programs may rely on. `python -m tests.public` adds the new ones to public.txt."""

import inspect
from pathlib import Path

import rdfctx
from rdfctx.cli.application import application
from rdfctx.cli.commands import COMMANDS
from rdfctx.support.limits import Limits

PINNED = Path(__file__).with_name("public.txt")


def call(name, function):
    parameters = [
        p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values() if p.name != "self"
    ]
    return f"{name}{inspect.Signature(parameters)}"


def public_surface():
    for name in rdfctx.__all__:
        thing = getattr(rdfctx, name)
        yield call(name, thing) if inspect.isfunction(thing) else name
        bases = thing.__mro__ if inspect.isclass(thing) else ()
        for owner in (base for base in bases if base.__module__.startswith("rdfctx")):
            for member in dict.fromkeys([*vars(owner).get("__annotations__", ()), *vars(owner)]):
                value = vars(owner).get(member)
                if member[0] != "_":
                    yield call(f"{name}.{member}", value) if inspect.isfunction(value) else f"{name}.{member}"
    for name in "KnowledgeBase Context Endpoint OntologyBase".split():
        yield call(name, getattr(rdfctx, name).__init__)
    for name in COMMANDS:
        for parameter in application(name).params:
            yield from (f"rdfctx {name} {flag}" for flag in parameter.opts if flag[0] == "-")
    yield from (f"limit {name}" for name in Limits._fields)


def parameters(line):
    return line.partition("(")[2].removesuffix(")").split(", ")


def keeps(line, released):
    """Whether a line is a released one, perhaps with more arguments."""
    remaining = iter(parameters(line))
    is_same_name = line.partition("(")[0] == released.partition("(")[0]
    return is_same_name and all(parameter in remaining for parameter in filter(None, parameters(released)))


def lost(lines):
    """The pinned lines that none of these keeps."""
    return [old for old in set(PINNED.read_text().splitlines()) - lines if not any(keeps(line, old) for line in lines)]


if __name__ == "__main__":
    surface = set(public_surface())
    PINNED.write_text("".join(line + "\n" for line in sorted(surface.union(PINNED.read_text().splitlines()))))

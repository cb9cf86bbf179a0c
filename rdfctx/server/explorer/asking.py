"""Reads the page's parameters: a claim, a context, a whole number."""

from dataclasses import replace

from ...model.rules.rule import Body, Query, is_variable, triple
from ...model.terms.term import Term
from ...support.errors import InputError
from ..handlers.served import Served
from ..messages import Asked
from .meanings import FIELDS, meanings_of, sources_meant


def in_context(served: Served, asked: Asked) -> Asked:
    """With the sources as the endpoint takes them. The page may give their labels."""
    sources = [source for text in asked.all("source") if text for source in sources_meant(served, text)]
    return replace(asked, parameters={**asked.parameters, "source": sources})


def has_claim(asked: Asked) -> bool:
    return any(asked.optional(name) for name in ("claim", *FIELDS))


def field_term(served: Served, asked: Asked, name: str) -> Term:
    if not (text := asked.optional(name)):
        return f"?{name}"
    return meanings_of(served).meant(text, name)


def claim_of(served: Served, asked: Asked) -> Query:
    """From the text `claim` or from the three fields, which become terms without passing through a query's text.

    An empty field is a variable. The parameters `answer` give the variables their values.
    """
    if not has_claim(asked):
        raise InputError("there is no claim; fill in at least one of its fields")
    if text := asked.optional("claim"):
        claim = served.default.claim(text)
    else:
        atom = triple(*(field_term(served, asked, name) for name in FIELDS))
        variables = tuple(filter(is_variable, atom.arguments))
        claim = Query(tuple(variable[1:] for variable in variables), variables, Body((atom,)))
    if not (answer := asked.all("answer")):
        return claim
    if len(answer) != len(claim.answer):
        raise InputError(f"the answer has {len(answer)} values, and the claim takes {len(claim.answer)}")
    values = {name: meanings_of(served).meant(text) for name, text in zip(claim.answer, answer) if is_variable(name)}
    return Query((), (), claim.body.substituted(values))


def whole_number(name: str, text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise InputError(f"the parameter {name} takes a whole number, not {text!r}")
    return int(text)


def optional_number(asked: Asked, name: str) -> int | None:
    return whole_number(name, text) if (text := asked.optional(name)) else None

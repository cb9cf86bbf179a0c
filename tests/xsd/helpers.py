"""Evaluates an expression on many rows at once, as a query or a rule does."""

from rdfctx.expressions.evaluator import Rows
from rdfctx.expressions.rule_functions import rule_expressions
from rdfctx.expressions.terms import Terms
from rdfctx.formats.sparql.parser import parse_expression
from rdfctx.model.terms.dictionary import Dictionary
from rdfctx.model.terms.term import literal
from rdfctx.model.terms.vocabulary import XSD
from rdfctx.support.limits import Limits


def typed(lexical, name):
    return literal(lexical, XSD[name])


def evaluate(text, rows, reports=None):
    """The rows have terms for ?a, ?b and so on. An error is None."""
    terms = Terms(Dictionary())
    columns = {f"?{name}": terms.encode_all(column) for name, column in zip("abcd", zip(*rows))}
    expressions = rule_expressions(terms, Limits(), ([] if reports is None else reports).append)
    numbers = expressions.terms_of(parse_expression(text), Rows(columns, len(rows)))
    return [term if number else None for number, term in zip(numbers, terms.decode(numbers))]


def differences(text, rows, expected, alike=lambda ours, theirs: ours == theirs):
    found = zip(rows, evaluate(text, rows), expected, strict=True)
    wrong = (f"{text} of {row}: {ours}, not {theirs}" for row, ours, theirs in found if not alike(ours, theirs))
    return [line.replace(XSD.base, "") for line in wrong]

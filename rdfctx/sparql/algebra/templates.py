"""The triples of CONSTRUCT, DESCRIBE, INSERT and DELETE."""

from collections.abc import Sequence

import numpy as np

from ...columns.arrays import Ints, QuadBlock, concatenate, distinct, unique
from ...columns.joins import among
from ...expressions.terms import UNBOUND
from ...formats.sparql.tree import Node, Quad, Quoted, is_hidden
from ...formats.sparql.walking import variables_of
from ...model.rules.expressions import Call, Expression
from ...model.terms.dictionary import BLANK
from ...model.terms.term import DEFAULT_GRAPH, Term
from .evaluator import Evaluator
from .plans import Match, hidden_variable
from .solutions import Solutions

_TRIPLE = Match(hidden_variable(), hidden_variable(), hidden_variable())
NO_QUADS: QuadBlock = np.zeros((4, 0), np.int64)


def instantiated(evaluator: Evaluator, template: Sequence[Quad], solutions: Solutions) -> QuadBlock:
    """Quads, with new blank nodes for each solution. As the standard asks, those that RDF cannot hold are left out."""
    expressions, terms, blocks = evaluator.expressions, evaluator.terms, [NO_QUADS]
    blanks = dict.fromkeys(name for quad in template for name in variables_of(quad) if is_hidden(name))
    numbers = expressions.solution_numbers(solutions.size) if blanks else NO_QUADS[0]
    fresh = {name: expressions.fresh_blanks(numbers, np.full(solutions.size, n)) for n, name in enumerate(blanks)}
    rows = solutions.plus(fresh).rows
    for quad in template if solutions.size else ():
        block = np.array([expressions.terms_of(_as_expression(node), rows) for node in quad])
        has_graph = quad.graph == DEFAULT_GRAPH or (block[3] != UNBOUND) & (terms.kinds(block[3]) <= BLANK)
        blocks.append(block.compress(terms.are_legal(*block[:3]) & has_graph, axis=1))
    return distinct(concatenate(blocks))


def _as_expression(node: Node) -> Expression:
    return Call("TRIPLE", tuple(map(_as_expression, node))) if isinstance(node, Quoted) else node


def described(evaluator: Evaluator, subjects: Sequence[Term], solutions: Solutions) -> Ints:
    """The triples about some terms, and about the blank nodes that those lead to."""
    blocks = [NO_QUADS[:3]]
    named = [solutions[term] if term[0] == "?" else evaluator.terms.encode_all([term]) for term in subjects]
    seen = front = unique(concatenate(named))
    while len(front := front.compress(front != UNBOUND)):
        scope, seeds = evaluator.scope(), Solutions({_TRIPLE.subject: front}, len(front))
        found = evaluator.collect(evaluator.probe(_TRIPLE, seeds, scope).solutions(scope.batching))
        blocks.append(np.array([found[name] for name in _TRIPLE]))
        objects = unique(found[_TRIPLE.object])
        front = objects.compress((evaluator.terms.kinds(objects) == BLANK) & ~among(objects, seen))
        seen = concatenate([seen, front])
    return concatenate(blocks)

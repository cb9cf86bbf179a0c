"""The statements that a repair keeps, each with its own sources."""

from collections.abc import Collection

from ...answers.repairs.claimants import Claimants
from ...formats.annotations.writing import AnnotatedFacts
from ..questions.beliefs import dropped_by_likeliest
from ..questions.disputes import disputes_of
from ..questions.repairs import dropped_by, repair_space
from ..request import Request
from .statements import repair_output


def numbered_repair(request: Request, number: int) -> AnnotatedFacts:
    return _without(request, dropped_by(request, number), repair_space(request).conflicts.claimants)


def likeliest_repair(request: Request) -> AnnotatedFacts:
    return _without(request, dropped_by_likeliest(request), disputes_of(request).claimants)


def _without(request: Request, dropped: Collection[int], claimants: Claimants) -> AnnotatedFacts:
    return repair_output(request.inputs, request.pooling(False).reader().closure, claimants.identities(dropped))

"""Disputes that are multiple-choice questions: one subject, and values of which just one can be right."""

import numpy as np

from ...chase.database import TRIPLES
from ...columns.arrays import Ints, among, dense, distinct, flagged, groups, split_by, unique
from ...columns.union_find import Forest
from .disputes import Disputes

# A table for each source needs few values, and several questions for each value.
_MOST_VALUES, _QUESTIONS_FOR_EACH_VALUE = 16, 8


class Questions:
    """For each claimant, its question or -1, and its value: a property and an object, packed into one number.

    The questions from `disputes.count` on are those on which the sources agree.
    """

    def __init__(self, disputes: Disputes) -> None:
        self._disputes = disputes
        subjects, self.value_of = np.zeros((2, disputes.claimants.count + 1), np.int64)
        for key, facts, _, claimants in disputes.claimants.stated():
            if key == TRIPLES:
                subjects[claimants], self.value_of[claimants] = facts[0], facts[1] << 32 | facts[2]
        fit = flagged(self._with_one_answer(subjects), disputes.count + 1)
        self.of_claimant = np.where(fit.take(disputes.of_claimant), disputes.of_claimant, -1)
        agreed = disputes.are_confirmed
        self.of_claimant[agreed] = disputes.count + disputes.fact_of[agreed]

    def _with_one_answer(self, subjects: Ints) -> Ints:
        """The disputes about one subject whose conflicts are just the pairs of claimants with different values."""
        disputes, members, count = self._disputes, self._disputes.conflicts.members, self._disputes.count
        if len(members) < 2:
            return members[0, :0]
        (first, second), owners = members[:2], disputes.of_claimant.take(members[0])
        are_rivals = (np.count_nonzero(members, axis=0) == 2) & (subjects[first] == subjects[second])
        are_rivals &= (self.value_of[first] != self.value_of[second]) & (subjects[first] != 0)
        involved = disputes.conflicts.are_involved.nonzero()[0]
        chosen, answers = groups([disputes.of_claimant[involved], disputes.fact_of[involved]])
        asked, backing = disputes.of_claimant[involved[chosen]], np.bincount(answers)
        pairs = (np.bincount(asked, backing, count) ** 2 - np.bincount(asked, backing**2, count)) / 2
        rivalries = np.bincount(owners, are_rivals, count)
        return np.flatnonzero((rivalries == pairs) & (rivalries == np.bincount(owners, minlength=count)))

    def topics(self) -> list[Ints]:
        """The small sets of values that many disputes choose among."""
        claimants = np.flatnonzero((self.of_claimant >= 0) & self._disputes.conflicts.are_involved)
        if not len(claimants):
            return []
        values, positions = dense(self.value_of[claimants])
        questions, positions = distinct([self.of_claimant[claimants], positions])
        together = questions[1:] == questions[:-1]
        (forest := Forest(len(values))).link(positions[1:][together], positions[:-1][together])
        sizes = np.bincount(forest.roots, minlength=len(values))
        asked = np.bincount(distinct([forest.roots.take(positions), questions])[0], minlength=len(values))
        fit = ((sizes <= _MOST_VALUES) & (asked >= _QUESTIONS_FOR_EACH_VALUE * sizes)).take(forest.roots)
        return [topic for _, topic in split_by(forest.roots[fit], values[fit])] if fit.any() else []


class Ballots:
    """The questions of one topic, renumbered from 0. Values go by their position in the topic."""

    def __init__(self, questions: Questions, disputes: Disputes, topic: Ints) -> None:
        inside = among(questions.value_of, topic) & (questions.of_claimant >= 0)
        strays = unique(questions.of_claimant[~inside & (questions.of_claimant >= 0)])
        self.claimants = np.flatnonzero(inside & ~among(questions.of_claimant, strays))
        numbers, self.question_of = dense(questions.of_claimant[self.claimants])
        self.count, self.value_of = len(numbers), topic.searchsorted(questions.value_of[self.claimants])
        places = np.full(len(inside), -1)
        places[self.claimants] = np.arange(len(self.claimants))
        voted = places.take(disputes.reported)
        voted, sources = voted[voted >= 0], disputes.reporters[voted >= 0]
        # One vote for each question, source and value.
        self.votes = distinct([self.question_of.take(voted), sources, self.value_of.take(voted)])
        trusted = disputes.claimants.is_trusted.take(self.claimants)
        self.known = self.question_of[trusted], self.value_of[trusted]

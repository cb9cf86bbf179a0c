"""Generated sources of known reliability, and the figures that judge what was learned of them."""

import random
from collections.abc import Sequence
from pathlib import Path

ONE_ANSWER = "@prefix : <http://example.org/>\n[one answer] ! :- :answer(Q, A), :answer(Q, B), A != B.\n"
ONE_EMPLOYER = """@prefix : <http://example.org/>
[employment] :worksFor(X, C) :- :employs(C, X).
[one employer] ! :- :worksFor(X, A), :worksFor(X, B), A != B.
"""


def accuracies(sources: int, seed: int = 0) -> list[float]:
    draw = random.Random(seed)
    return [draw.uniform(0.4, 0.95) for _ in range(sources)]


def write_answers(path: Path, truly: Sequence[float], reports: int, each: int = 10, values: int = 4) -> list[int]:
    """Answers to multiple-choice questions. Gives the right ones."""
    draw = random.Random(1)
    truths, rows = [draw.randrange(values) for _ in range(reports // each)], ["subject,answer,source"]
    for question, truth in enumerate(truths):
        for source in draw.sample(range(len(truly)), each):
            answer = truth if draw.random() < truly[source] else (truth + draw.randrange(1, values)) % values
            rows.append(f"q{question},{answer},s{source}")
    path.write_text("\n".join(rows))
    return truths


def write_careers(path: Path, truly: Sequence[float], reports: int, each: int = 5) -> None:
    """Two jobs for each person. Sources differ in their dates, and half of them state the inverse relation."""
    draw, rows = random.Random(2), ["subject,predicate,object,from,to,source"]
    for person in range(reports // (2 * each)):
        start = draw.randrange(1960, 2000)
        for first, last in (start, start + 7), (start + 10, start + 17):
            firms = [f"firm{n}" for n in draw.sample(range(500), 6)]
            for source in draw.sample(range(len(truly)), each):
                firm = firms[0] if draw.random() < truly[source] else draw.choice(firms[1:])
                fact = f"p{person},worksFor,{firm}" if source % 2 else f"{firm},employs,p{person}"
                rows.append(f"{fact},{first + draw.randint(-1, 1)},{last + draw.randint(-1, 1)},s{source}")
    path.write_text("\n".join(rows))


def rank_correlation(left: Sequence[float], right: Sequence[float]) -> float:
    """Spearman's."""
    count = len(left)
    ranks = [sorted(range(count), key=sorted(range(count), key=side.__getitem__).__getitem__) for side in (left, right)]
    return 1 - 6 * sum((a - b) ** 2 for a, b in zip(*ranks)) / (count * (count**2 - 1))


def calibration_error(judged: Sequence[tuple[float, float]]) -> float:
    """Over ten bins of belief, the mean gap between the belief and the share that is right."""
    gaps = [0.0] * 10
    for belief, is_right in judged:
        gaps[min(int(belief * 10), 9)] += belief - is_right
    return sum(map(abs, gaps)) / len(judged)

"""Growing decision trees under the minimum description length criterion.

A node splits by its best question while the gain in log-likelihood exceeds
c × (parameters added / 2) × log(count at the root) (Shinoda and Watanabe 1997).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hsmm_fst.model import families
from hsmm_fst.model.trees import ATTRIBUTES, Forest
from hsmm_fst.training.accumulate import mean_and_variance, sum_by

_LEAST_FRAMES = 30.0  # on each side of a split of outputs
_LEAST_STAYS = 10.0  # and of durations


class Questions(NamedTuple):
    """Question q asks whether answers[q, context[attribute[q]]]."""

    attribute: np.ndarray  # (questions,) int32
    answers: np.ndarray  # (questions, values) bool

    def followed_by(self, other: "Questions") -> "Questions":
        width = max(self.answers.shape[1], other.answers.shape[1])
        answers = [np.pad(a, ((0, 0), (0, width - a.shape[1]))) for _, a in (self, other)]
        return Questions(np.append(self.attribute, other.attribute), np.vstack(answers))

    def factors_only(self) -> "Questions":
        """The same numbering, but a phonetic question is never answered yes, so never asked."""
        return self._replace(answers=self.answers & (self.attribute >= len(ATTRIBUTES))[:, None])


@dataclass(frozen=True)
class Criterion:
    """Judges rows of additive statistics, whose column 0 is a count."""

    log_likelihood: Callable[[np.ndarray], np.ndarray]
    penalty: float  # c × parameters per leaf / 2
    least_count: float


def gaussian_log_likelihood(moments: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """The log-likelihood of frames under their own Gaussian, less a constant per frame."""
    variance = np.maximum(mean_and_variance(moments)[1], floor)
    return -0.5 * moments[..., 0] * np.log(variance).sum(axis=-1)


def output_criterion(floor: np.ndarray, weight: float) -> Criterion:
    return Criterion(
        lambda m: gaussian_log_likelihood(m, floor), weight * len(floor), _LEAST_FRAMES
    )


def duration_criterion(family: str, states: int, weight: float) -> Criterion:
    """For rows that hold the sums of `families.summarise` for each state in turn."""

    def log_likelihood(sums: np.ndarray) -> np.ndarray:
        return families.log_likelihood(family, sums.reshape(len(sums), states, -1)).sum(axis=1)

    return Criterion(
        log_likelihood, weight * states * families.FAMILIES[family][1] / 2, _LEAST_STAYS
    )


class Tree(NamedTuple):
    """Nodes numbered from the root, 0. At a leaf, the question is -1."""

    question: list[int]
    children: list[tuple[int, int]]
    gain: list[float]


def _best_split(
    contexts: np.ndarray, rows: np.ndarray, questions: Questions, criterion: Criterion
) -> tuple[int, float]:
    total = rows.sum(axis=0)
    if total[0] < 2 * criterion.least_count or not len(questions.attribute):
        return -1, -np.inf
    yes = np.empty((len(questions.attribute), len(total)))
    for attribute in np.unique(questions.attribute):
        asked = questions.attribute == attribute
        by_value = sum_by(contexts[:, attribute], rows, questions.answers.shape[1])
        yes[asked] = questions.answers[asked].astype(float) @ by_value
    smaller = np.minimum(yes[:, 0], total[0] - yes[:, 0])
    allowed = np.flatnonzero(smaller >= criterion.least_count)
    if not len(allowed):
        return -1, -np.inf
    scores = criterion.log_likelihood(np.vstack([yes[allowed], total - yes[allowed], total]))
    gains = scores[: len(allowed)] + scores[len(allowed) : -1] - scores[-1]
    best = int(np.argmax(gains >= gains.max() - 1e-6))  # rounding must not decide a tie
    return int(allowed[best]), float(gains[best])


def grow(
    contexts: np.ndarray, rows: np.ndarray, questions: Questions, criterion: Criterion
) -> Tree:
    """The tree for contexts (n, attributes) with the statistics `rows` (n, ·)."""
    threshold = criterion.penalty * np.log(max(rows[:, 0].sum(), 2.0))
    tree, nodes = Tree([], [], []), [np.arange(len(rows))]
    for members in nodes:  # grows as it goes
        question, gain = _best_split(contexts[members], rows[members], questions, criterion)
        splits = gain > max(threshold, 1e-6)
        tree.question.append(question if splits else -1)
        tree.children.append((len(nodes), len(nodes) + 1))
        tree.gain.append(gain if splits else 0.0)
        if splits:
            yes = questions.answers[question, contexts[members, questions.attribute[question]]]
            nodes += [members[~yes], members[yes]]
    return tree


def plant(trees: Sequence[Tree], states: int, questions: Questions) -> Forest:
    """Join the trees of each state of each phone, in that order, and number their leaves."""
    sizes = np.array([len(tree.question) for tree in trees])
    roots = np.cumsum(sizes) - sizes
    question = np.concatenate([tree.question for tree in trees]).astype(np.int32)
    children = np.vstack([tree.children for tree in trees]) + np.repeat(roots, sizes)[:, None]
    children[question < 0] = np.arange((question < 0).sum())[:, None]
    gain = np.concatenate([tree.gain for tree in trees])
    roots = roots.astype(np.int32).reshape(-1, states)
    return Forest(roots, question, children.astype(np.int32), gain, *questions)

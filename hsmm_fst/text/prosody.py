"""The linguistic models of Oura (2010, section 7.1): P(L | W) for phrase breaks, accents and tones.

A word's label is a pitch accent or none, and an ending: no break, or one with a low or a high tone.
The labellings of a sentence form a lattice, whose state after a word is its label and the number
of words since a break. A phone's context holds the labels of its word and of the one before.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hsmm_fst.formats.hts_questions import Question
from hsmm_fst.text.word_classes import Description

ACCENTS, ENDINGS = "uA", "nLH"
LABELS = [accent + ending for accent in ACCENTS for ending in ENDINGS]
_FIELD = "/K:"
SUFFIXES = [_FIELD + before + own for before in LABELS for own in LABELS]  # of a full context
RUNS = 6  # a 7-gram over breaks, in which histories with the same latest break are tied
BREAK, ACCENT, TONE = range(3)

_ACCENT, _ENDING = np.divmod(np.arange(len(LABELS)), len(ENDINGS))
_RUN, _BEFORE, _OWN = np.indices((RUNS, len(LABELS), len(LABELS)))
_BREAKS = _ENDING[_OWN] > 0
_NEXT_RUN = np.where(_BREAKS, 0, np.minimum(_RUN + 1, RUNS - 1))
_NEXT = (_NEXT_RUN * len(LABELS) + _OWN).reshape(-1, len(LABELS))  # of each state and label
_FIRST = LABELS.index("uL")


class Choice(NamedTuple):
    """One of a word's three decisions, on each of its arcs (runs, labels before, labels)."""

    history: np.ndarray  # the earlier decisions that it depends on, as a number
    outcome: np.ndarray  # 0 or 1; 2 where it is not made


CHOICES = (
    Choice(_RUN, 1 * _BREAKS),
    Choice(2 * _BEFORE + _BREAKS, _ACCENT[_OWN]),
    Choice(2 * _ACCENT[_BEFORE] + _ACCENT[_OWN], (_ENDING[_OWN] - 1) % 3),
)


@dataclasses.dataclass(frozen=True)
class Predictor:
    """One decision's log-odds: those of the start, plus a weight for each thing that holds.

    The things are the history, the word's features and n-grams, and the nodes that it passes in a
    tree. A node is named by the answers that lead to it, as `yny`.
    """

    histories: Sequence[float]
    tree: Mapping[str, str] = dataclasses.field(default_factory=dict)  # the feature asked for
    weights: Mapping[str, float] = dataclasses.field(default_factory=dict)

    def terms(self, word: Description) -> list[str]:
        path = [""]
        while asked := self.tree.get(path[-1]):
            path.append(path[-1] + "ny"[asked in word.features])
        return path + word.features + word.n_grams

    def shifts(self, words: Sequence[Description]) -> np.ndarray:
        """What is added to the log-odds of the start, as (words, histories)."""
        own = [sum(self.weights.get(term, 0.0) for term in self.terms(word)) for word in words]
        return np.add.outer(own, self.histories)


@dataclasses.dataclass(frozen=True)
class LinguisticModel:
    classes: frozenset[str]  # of words
    predictors: tuple[Predictor, ...] = tuple(
        Predictor((0.0,) * (choice.history.max() + 1)) for choice in CHOICES
    )
    hidden: tuple[int, ...] = (BREAK, ACCENT, TONE)  # the others are as the start's best

    def arcs(self, words: Sequence[Description]) -> np.ndarray:
        """The probability of each arc from its state, as (words, runs, labels before, labels)."""
        found, starts = np.ones((len(words), *_OWN.shape)), np.array([w.start for w in words])
        for n, (predictor, choice) in enumerate(zip(self.predictors, CHOICES, strict=True)):
            start = starts[:, n, None]
            yes = start / (start + (1 - start) * np.exp(-predictor.shifts(words).clip(-20, 20)))
            if n not in self.hidden:
                yes[:] = starts[:, n, None] > 0.5
            if n == BREAK:
                yes[[word.stops for word in words]] = 1
            found *= np.stack([1 - yes, yes, np.ones_like(yes)], 2)[:, *choice]
        return found

    def predict(self, words: Sequence[Description]) -> tuple[np.ndarray, np.ndarray]:
        """From text alone: each word's suffix by the likeliest labels, and P(suffix | W)."""
        pairs = forward_backward(self.arcs(words))[1].sum(axis=1)
        best = pairs.sum(axis=1).argmax(axis=1)
        return np.append(_FIRST, best[:-1]) * len(LABELS) + best, pairs.reshape(len(words), -1)

    def to_stored(self) -> dict[str, Any]:
        """JSON, with the weights to two decimals."""
        predictors = [
            {
                "histories": [round(weight, 2) for weight in own.histories],
                "tree": dict(own.tree),
                "weights": {term: w for term, x in own.weights.items() if (w := round(x, 2))},
            }
            for own in self.predictors
        ]
        return {"classes": sorted(self.classes), "predictors": predictors, "hidden": self.hidden}

    @classmethod
    def from_stored(cls, stored: Any) -> "LinguisticModel":
        """Raises `ValueError`, `LookupError` or the like if `stored` is damaged."""
        predictors = []
        for own, start in zip(stored["predictors"], cls.predictors, strict=True):
            histories = [*map(float, own["histories"])]
            weights = {term: float(weight) for term, weight in own["weights"].items()}
            finite = (np.abs([*histories, *weights.values()]) < 1e6).all()
            if len(histories) != len(start.histories) or not finite:
                raise ValueError("the weights do not fit")
            predictors.append(Predictor(histories, dict(own["tree"]), weights))
        return cls(frozenset(stored["classes"]), tuple(predictors), tuple(stored["hidden"]))


def _question(place: int, name: str, value: str) -> Question:
    return Question(f"{name}=={value}", (f"*{_FIELD}{'?' * place}{value}*",))


QUESTIONS = [
    _question(place, name, value)
    for place, name in enumerate(("L-Word_Accent", "L-Word_End", "C-Word_Accent", "C-Word_End"))
    for value in (ENDINGS if place % 2 else ACCENTS[1:])
]


def with_suffix(question: Question) -> Question:
    """The question, for labels that may have a suffix after what was their last field."""
    more = (f"{pattern}{_FIELD}*" for pattern in question.patterns if pattern[-1] != "*")
    return question._replace(patterns=(*question.patterns, *more))


def forward_backward(
    arcs: np.ndarray, scores: np.ndarray | None = None
) -> tuple[float, np.ndarray]:
    """The log of Σ P(L | W) P(O | L) over all labellings, and each arc's share (equation 7.11).

    `scores` (words, labels before, labels) are the words' acoustic log-likelihoods.
    """
    total = 0.0
    if scores is not None:
        best = np.where(arcs.any(axis=1), scores, -np.inf).max(axis=(1, 2), keepdims=True)
        arcs, total = arcs * np.exp((scores - best).clip(-200, 0))[:, None], best.sum()
    shares = arcs.reshape(len(arcs), *_NEXT.shape).copy()
    forward: np.ndarray = np.eye(len(_NEXT))[_FIRST]
    for share in shares:
        share *= forward[:, None]
        total += np.log(mass := share.sum())
        share /= mass
        forward = np.bincount(_NEXT.ravel(), share.ravel(), len(_NEXT))
    later = forward
    for share in shares[::-1]:  # a state's posterior goes to the arcs into it, as they reached it
        reached = np.bincount(_NEXT.ravel(), share.ravel(), len(_NEXT))
        share *= (later / np.maximum(reached, 1e-300))[_NEXT]
        later = share.sum(axis=1)
    return float(total), shares.reshape(arcs.shape)

"""The M-step of the linguistic models: equation 7.7 of Oura (2010)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.optimize import minimize
from scipy.special import expit, logit, xlogy

from hsmm_fst.model.contexts import Questions
from hsmm_fst.text.prosody import BREAK, CHOICES, LinguisticModel, Predictor
from hsmm_fst.text.word_classes import Description
from hsmm_fst.training.accumulate import sum_by
from hsmm_fst.training.clustering import TreeBuilder
from hsmm_fst.training.criteria import Criterion

_PRECISION = 2.0  # of the Gaussian prior that holds each weight near 0, and so near the start
_LEAST_WORDS = 10.0  # on each side of a split


def log_prior(model: LinguisticModel) -> float:
    """What the M-step adds to the likelihood, less a constant."""
    weights = [w for p in model.predictors for w in (*p.histories, *p.weights.values())]
    return -0.5 * _PRECISION * float(np.square(weights).sum())


def reestimated(
    model: LinguisticModel, words: Sequence[Description], posteriors: np.ndarray, grow: bool
) -> LinguisticModel:
    """From the posteriors of the words' arcs. With `grow`, accents and tones get new trees."""
    predictors, flat = list(model.predictors), posteriors.reshape(len(words), -1).T
    for n in model.hidden:
        old, (history, outcome) = predictors[n], CHOICES[n]
        counts = sum_by((3 * history + outcome).ravel(), flat, 3 * len(old.histories))
        counts = counts.T.reshape(len(words), -1, 3)[..., :2]
        if n == BREAK:
            counts[[word.stops for word in words]] = 0
        elif grow:
            old = replace(old, tree=_tree(words, counts.sum(axis=1)))
        predictors[n] = _fitted(old, words, logit([word.start[n] for word in words]), counts)
    return replace(model, predictors=tuple(predictors))


def _binomial(rows: np.ndarray) -> np.ndarray:
    total = np.maximum(rows[:, :1], 1e-10)
    counts = rows[:, 1:].clip(0, total)
    return xlogy(counts, counts / total).sum(axis=1)


def _tree(words: Sequence[Description], counts: np.ndarray) -> dict[str, str]:
    """The tree that MDL grows for the counts (words, no and yes)."""
    table = zip(*(word.features for word in words), strict=True)
    columns = [np.unique(column, return_inverse=True) for column in table]
    asked = [(n, [value]) for n, (names, _) in enumerate(columns) for value in range(len(names))]
    questions = Questions.of(asked, max(len(names) for names, _ in columns))
    builder = TreeBuilder(np.column_stack([values for _, values in columns]), questions)
    rows = np.column_stack([counts.sum(axis=1), counts])
    tree = builder.grow(rows, Criterion(_binomial, 1.0, _LEAST_WORDS))
    features, paths, found = np.concatenate([names for names, _ in columns]), [""], {}
    for path, question in zip(paths, tree.question, strict=True):  # both are breadth first
        if question >= 0:
            found[path] = str(features[question])
            paths += path + "n", path + "y"
    return found


def _fitted(
    old: Predictor, words: Sequence[Description], start: np.ndarray, counts: np.ndarray
) -> Predictor:
    """Logistic regression on expected counts (words, histories, no and yes)."""
    number: dict[str, int] = {}
    terms = [[number.setdefault(term, len(number)) for term in old.terms(w)] for w in words]
    ends = np.cumsum([0, *map(len, terms)])
    design = sparse.csr_array((np.ones(ends[-1]), np.concatenate(terms), ends))
    total, yes, size = counts.sum(axis=2), counts[..., 1], len(number)

    def cost(w: np.ndarray) -> tuple[float, np.ndarray]:
        odds = np.add.outer(start + design @ w[:size], w[size:])
        error = total * expit(odds) - yes
        slope = np.append(error.sum(axis=1) @ design, error.sum(axis=0))
        loss = (total * np.logaddexp(0, odds) - yes * odds).sum()
        return loss + 0.5 * _PRECISION * w @ w, slope + _PRECISION * w

    first = [*(old.weights.get(term, 0.0) for term in number), *old.histories]
    w = minimize(cost, first, jac=True, method="L-BFGS-B", options={"maxiter": 40}).x.tolist()
    return Predictor(w[size:], old.tree, dict(zip(number, w, strict=False)))

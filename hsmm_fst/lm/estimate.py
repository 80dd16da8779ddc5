"""Language models from text: interpolated Kneser-Ney, and the phone-pair grammar."""

import logging
from collections.abc import Iterable, Sequence

import numpy as np

from hsmm_fst.base.errors import require
from hsmm_fst.formats.arpa import NgramModel
from hsmm_fst.lm.counts import BEGIN_ID, Counts, Text, count_ngrams, encode

FIXED_DISCOUNTS = (0.0, 0.5, 1.0, 1.5)  # for counts of 0, 1, 2, and 3 or more

_log = logging.getLogger(__name__)


def kneser_ney(
    sentences: Iterable[Sequence[str]], order: int, vocabulary: Iterable[str] | None = None
) -> NgramModel:
    """The model that `estimate` makes of sentences. Every word of `vocabulary` can be said."""
    require(order >= 1, "the order must be at least 1")
    return estimate(encode(sentences, vocabulary), order)


def estimate(text: Text, order: int, quiet: bool = False) -> NgramModel:
    """Interpolated Kneser-Ney smoothing with three discounts per length.

        p(w | h) = (c(hw) - D(c(hw))) / c(h·) + γ(h) p(w | h without its first word)

    γ(h) is the share that the discounts take from h, and is also its back-off weight. Unigrams
    are interpolated with the uniform distribution.
    """
    levels = list(count_ngrams(text, order))
    model = NgramModel.empty(text.words)
    prob = np.array([1 / (len(text.words) - 1)])
    for length, (level, counts) in enumerate(zip(levels, _adjusted(levels), strict=True), 1):
        taken = _discounts(counts, length, quiet)[counts.clip(max=3)]
        total = np.bincount(level.history, counts, len(prob))
        spare = np.bincount(level.history, taken, len(prob))
        gamma = np.divide(spare, total, out=np.ones(len(prob)), where=total > 0)
        prob = (counts - taken) / total[level.history] + gamma[level.history] * prob[level.suffix]
        shorter = model.nodes(length - 1)
        model.backoff[shorter] = np.log10(gamma)
        history = shorter.start + level.history
        model = model.extended(history, level.word, np.log10(prob), np.zeros(len(prob)))
    model.log_prob[1 + BEGIN_ID] = -np.inf
    model.backoff[0] = 0
    return model


def _adjusted(levels: list[Counts]) -> list[np.ndarray]:
    """Below the top order, count the distinct words before an n-gram, unless it starts at <s>."""
    adjusted = [level.times.copy() for level in levels]
    for counts, longer in zip(adjusted, levels[1:], strict=False):
        before = np.bincount(longer.suffix, minlength=len(counts))
        np.copyto(counts, before, where=before > 0)
    adjusted[0][BEGIN_ID] = 0  # never predicted
    return adjusted


def _discounts(counts: np.ndarray, length: int, quiet: bool) -> np.ndarray:
    """D(k) = k - (k + 1) Y n[k+1] / n[k], where n[k] n-grams have the count k."""
    n = np.bincount(counts.clip(max=5), minlength=6)
    if n[1:5].all():
        k = np.arange(1, 4)
        discounts = k - (k + 1) * n[1] / (n[1] + 2 * n[2]) * n[k + 1] / n[k]
        if (discounts > 0).all():
            return np.array([0, *discounts])
    if not quiet:
        _log.info(f"too few rare {length}-grams to estimate discounts; using fixed ones")
    return np.array(FIXED_DISCOUNTS)


def pair_grammar(
    sentences: Iterable[Sequence[str]], vocabulary: Iterable[str] | None = None
) -> NgramModel:
    """Allow, at no cost, exactly the pairs of neighbours seen in the text."""
    text = encode(sentences, vocabulary)
    singles, pairs = count_ngrams(text, 2)
    never, free = np.full(len(text.words), -np.inf), np.zeros(len(pairs.word))
    model = NgramModel.empty(text.words).extended(singles.history, singles.word, never, never)
    return model.extended(1 + pairs.history, pairs.word, free, free)

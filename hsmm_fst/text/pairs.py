"""Aligning the letters of a lexicon's words with their phones, by expectation-maximisation.

Each letter stands for a run of phones, which may be empty; the two make a pair, or graphone
(Bisani and Ney, 2008, "Joint-sequence models for grapheme-to-phoneme conversion"). With α(i, j)
the probability that the first i letters give the first j phones,

    α(i + 1, j) = Σ_k α(i, j - k) p(letter i, phones j - k to j)

Words with equal numbers of letters and of phones are stacked, and go through this side by side.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from hsmm_fst.base.grouping import grouped

Pair = tuple[str, tuple[str, ...]]  # a letter and its phones

_ITERATIONS = 10
_LONGEST_RUN = 6
_COVERED = 0.98  # runs are allowed to be long enough for this share of the words
_START = 0.1  # the first weight of a pair, for each phone more or less than one


def align_pairs(entries: Sequence[tuple[str, tuple[str, ...]]]) -> list[list[Pair]]:
    """The best pairs for each (letters, phones), in no set order.

    Entries with far more phones than letters, which are abbreviations, are left out.
    """
    needed = [-(-len(phones) // len(letters)) for letters, phones in entries]
    longest = int(np.clip(np.quantile(needed, _COVERED, method="higher"), 2, _LONGEST_RUN))
    pairs, stacks = _candidates(
        [entry for entry, run in zip(entries, needed, strict=True) if run <= longest], longest
    )
    weight = _START ** np.array([abs(len(phones) - 1.0) for _, phones in pairs])
    for _ in range(_ITERATIONS):
        counts = np.zeros(len(pairs))
        for stack in stacks:
            counts += np.bincount(stack.ravel(), _posteriors(weight[stack]).ravel(), len(pairs))
        weight = counts / max(counts.sum(), 1) + 1e-30
    log_weight = np.log(weight)
    paths = (path for stack in stacks for path in _viterbi(stack, log_weight).tolist())
    return [[pairs[pair] for pair in path] for path in paths]


def _candidates(
    entries: Sequence[tuple[str, tuple[str, ...]]], longest: int
) -> tuple[list[Pair], list[np.ndarray]]:
    """Every possible pair, and their numbers in stacks: (letters, runs, phones + 1, words).

    Element (i, k, j) pairs letter i with the k phones that end at j. Where j < k it is not read.
    """
    runs: dict[tuple[str, ...], int] = defaultdict(lambda: len(runs))
    shapes = grouped(entries, lambda entry: tuple(map(len, entry)))
    numbers: dict[int, int] = defaultdict(lambda: len(numbers))
    stacks = []
    for (_, size), group in shapes.items():
        spans = [slice(max(j - k, 0), j) for k in range(longest + 1) for j in range(size + 1)]
        run = np.array([[runs[phones[span]] for span in spans] for _, phones in group]).T
        letter = np.array([list(map(ord, letters)) for letters, _ in group]).T
        keys, inverse = np.unique(letter[:, None] << 32 | run, return_inverse=True)
        known = np.array([numbers[key] for key in keys.tolist()], np.int32)
        stacks.append(known[inverse].reshape(len(letter), longest + 1, size + 1, len(group)))
    listed = list(runs)
    return [(chr(key >> 32), listed[key & 0xFFFFFFFF]) for key in numbers], stacks


def _posteriors(weight: np.ndarray) -> np.ndarray:
    """Forward-backward over a stack: the probability that each of its pairs is used."""
    letters, runs, ends, words = weight.shape
    alpha, beta = np.zeros((2, letters + 1, ends, words))
    alpha[0, 0] = beta[-1, -1] = 1
    steps = [(i, k) for i in range(letters) for k in range(min(runs, ends))]
    used = np.zeros_like(weight)
    for i, k in steps:
        used[i, k, k:] = alpha[i, : ends - k] * weight[i, k, k:]
        alpha[i + 1] += used[i, k]
    for i, k in reversed(steps):
        beta[i, : ends - k] += weight[i, k, k:] * beta[i + 1, k:]
    return used * (beta[1:, None] / alpha[-1, -1].clip(min=1e-300))


def _viterbi(stack: np.ndarray, log_weight: np.ndarray) -> np.ndarray:
    """The pairs on each word's best path, as (words, letters)."""
    letters, runs, ends, words = stack.shape
    best = np.full((ends, words), -np.inf)
    best[0] = 0
    choices = []
    for i in range(letters):
        scores = np.full((runs, ends, words), -np.inf)
        for k in range(min(runs, ends)):
            scores[k, k:] = best[: ends - k] + log_weight[stack[i, k, k:]]
        choices.append(scores.round(6).argmax(0))  # so `ll` breaks its tie the same way each time
        best = scores.max(0)
    path, end, each = np.empty((words, letters), int), np.full(words, ends - 1), np.arange(words)
    for i in reversed(range(letters)):
        run = choices[i][end, each]
        path[:, i] = stack[i, run, end, each]
        end -= run
    return path

"""From the statistics of contexts to a tied model with one Gaussian per leaf."""

from dataclasses import replace

import numpy as np

from hsmm_fst.model import families
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.model import Model
from hsmm_fst.model.phones import NOISE, SILENCE
from hsmm_fst.model.trees import PHONE, Forest, find_leaves, stumps
from hsmm_fst.training.accumulate import mean_and_variance, sum_by
from hsmm_fst.training.clustering import (
    Questions,
    duration_criterion,
    grow,
    output_criterion,
    plant,
)
from hsmm_fst.training.config import DurationConfig, TrainConfig
from hsmm_fst.training.questions import PhoneSet, cluster_phones, context_questions
from hsmm_fst.training.updates import estimate_durations, variance_floor

DURATION_PRIOR = 1.0  # stays; see estimate_durations
_SPEECH_PRIOR = 3.0  # frames of average speech, which is all that a phone without data has


def unlimited_rows(trees: Forest) -> np.ndarray:
    """Which leaves belong to silence and spoken noise, whose durations are geometric."""
    return trees.leaves_before(NOISE + 1)


def _by_leaf(trees: Forest, contexts: np.ndarray, rows: np.ndarray) -> np.ndarray:
    leaves = find_leaves(trees, contexts).ravel()
    return sum_by(leaves, rows.reshape(len(leaves), -1), trees.leaves)


def grow_output_trees(
    contexts: np.ndarray, moments: np.ndarray, phones: int, questions: Questions, weight: float
) -> Forest:
    """A tree for each state of each phone. Silence and noise take no phonetic context."""
    criterion, trees = output_criterion(variance_floor(moments), weight), []
    for phone in range(phones):
        rows = np.flatnonzero(contexts[:, PHONE] == phone)
        asked = questions if phone > NOISE else questions.factors_only()
        for state in range(moments.shape[1]):
            trees.append(grow(contexts[rows], moments[rows, state], asked, criterion))
    return plant(trees, moments.shape[1], questions)


def grow_duration_trees(
    contexts: np.ndarray,
    counts: np.ndarray,
    phones: int,
    questions: Questions,
    config: DurationConfig,
) -> Forest:
    """One tree for each phone, whose leaves are vectors of durations; each state gets a copy."""
    states, trees = counts.shape[1], []
    sums = families.summarise(config.family, counts).reshape(len(contexts), -1)
    criterion = duration_criterion(config.family, states, config.mdl_weight)
    for phone in range(phones):
        rows = np.flatnonzero((contexts[:, PHONE] == phone) & (phone > NOISE))
        trees += [grow(contexts[rows], sums[rows], questions, criterion)] * states
    return plant(trees, states, questions)


def tie(
    model: Model,
    totals: tuple[np.ndarray, np.ndarray, np.ndarray],
    config: TrainConfig,
    phone_sets: list[PhoneSet] | None,
    factors: Questions | None = None,
) -> Model:
    """Cluster `ContextStatistics.totals()`. The durations keep the family of `model`.

    `factors` holds the questions about any further columns of the contexts.
    """
    contexts, moments, counts = totals
    phones = len(model.phones)
    if phone_sets is None:
        by_phone = sum_by(contexts[:, PHONE], moments, phones)
        phone_sets = cluster_phones(by_phone, variance_floor(moments))
    questions = context_questions(phone_sets, phones)
    if factors is not None:
        questions = questions.followed_by(factors)
    if not config.triphones:
        questions = questions.factors_only()
    outputs = grow_output_trees(contexts, moments, phones, questions, config.outputs.mdl_weight)
    if config.durations.tying == "tree":
        durations = grow_duration_trees(contexts, counts, phones, questions, config.durations)
    elif config.durations.tying == "state":
        durations = outputs
    else:
        durations = stumps(phones, model.states, questions.answers.shape[1])

    speech = moments[contexts[:, PHONE] != SILENCE].sum(axis=(0, 1))
    leaves = _by_leaf(outputs, contexts, moments)
    missing = np.maximum(_SPEECH_PRIOR - leaves[:, :1], 0)
    means, variances = mean_and_variance(leaves + missing * speech / max(speech[0], 1e-10))
    stays = _by_leaf(durations, contexts, counts)
    return replace(
        model,
        output_trees=outputs,
        duration_trees=durations,
        mixtures=Mixtures.single(means, np.maximum(variances, variance_floor(moments))),
        durations=estimate_durations(
            model.durations.family, stays, unlimited_rows(durations), DURATION_PRIOR
        ),
    )

"""From the statistics of contexts to a tied model with one Gaussian per leaf."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from hsmm_fst.model import families
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.contexts import PHONE, Questions, factor_columns
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.phones import SILENCE
from hsmm_fst.model.streams import OutputStream
from hsmm_fst.model.trees import Forest, find_leaves, monophone_trees
from hsmm_fst.training import criteria
from hsmm_fst.training.accumulate import mean_and_variance, sum_by
from hsmm_fst.training.clustering import Tree, TreeBuilder, join_trees
from hsmm_fst.training.config import TrainConfig
from hsmm_fst.training.statistics import ContextTotals
from hsmm_fst.training.updates import (
    estimate_durations,
    tied_variance,
    variance_floor,
    voiced_weights,
)

DURATION_PRIOR = 1.0  # in counts; see estimate_durations
_SPEECH_PRIOR = 3.0  # frames of average speech, which is all that a phone without data has


def _by_leaf(trees: Forest, contexts: np.ndarray, rows: np.ndarray) -> np.ndarray:
    leaves = find_leaves(trees, contexts).ravel()
    return sum_by(leaves, rows.reshape(len(leaves), -1), trees.leaves)


@dataclass(frozen=True)
class _Groups:
    """The phones that share trees: each one's group, and each group's contexts and builder."""

    of_phone: np.ndarray
    builders: list[tuple[np.ndarray, TreeBuilder]]
    questions: Questions

    @classmethod
    def of(
        cls, model: AcousticModel, contexts: np.ndarray, questions: Questions, shared: bool
    ) -> "_Groups":
        """A phone that is not speech always has its own trees, which ask only about factors."""
        phones = np.arange(len(model.phones))
        speech = ~np.isin(phones, model.nonspeech)
        firsts, group = np.unique(np.where(speech & shared, speech.argmax(), phones), False, True)
        builders, few = [], questions.about(factor_columns(model.attributes))
        for number, phone in enumerate(firsts):
            rows = np.flatnonzero(group[contexts[:, PHONE]] == number)
            builders.append(
                (rows, TreeBuilder(contexts[rows], questions if speech[phone] else few))
            )
        return cls(group, builders, questions)

    def forest(self, grow: Callable[[np.ndarray, TreeBuilder], Sequence[Tree]]) -> Forest:
        """`grow` gives a group's tree for each state."""
        trees = [tree for group in self.builders for tree in grow(*group)]
        numbers = np.arange(len(trees)).reshape(len(self.builders), -1)
        return join_trees(trees, numbers[self.of_phone], self.questions)


def _output_trees(
    groups: _Groups, totals: ContextTotals, streams: Sequence[int], criterion: criteria.Criterion
) -> Forest:
    """A tree for each state, for streams that are clustered together."""
    tables = [totals.moments[n] for n in streams]
    tables = [totals.frames, *tables] if totals.shapes[streams[0]].multi_space else tables
    return groups.forest(
        lambda rows, builder: [
            builder.grow(np.hstack([table[rows, state] for table in tables]), criterion)
            for state in range(totals.frames.shape[1])
        ]
    )


def _duration_trees(
    groups: _Groups, model: AcousticModel, totals: ContextTotals, config: TrainConfig
) -> Forest:
    """One tree for each group, whose leaves are vectors of durations; each state gets a copy."""
    family, contexts = config.durations.family, totals.contexts
    sums = families.summarise(family, totals.durations).reshape(len(contexts), -1)
    sums[np.isin(contexts[:, PHONE], model.nonspeech)] = 0
    criterion = criteria.duration_criterion(family, model.states, config.durations.mdl_weight)
    return groups.forest(lambda rows, builder: [builder.grow(sums[rows], criterion)] * model.states)


def _gaussians(trees: Forest, totals: ContextTotals, stream: int) -> Mixtures:
    contexts, moments = totals.contexts, totals.moments[stream]
    speech = moments.sum(axis=1)[contexts[:, PHONE] != SILENCE].sum(axis=0)
    leaves, voiced = _by_leaf(trees, contexts, moments), None
    if totals.shapes[stream].multi_space:
        voiced = voiced_weights(leaves[:, 0], _by_leaf(trees, contexts, totals.frames)[:, 0])
    missing = np.maximum(_SPEECH_PRIOR - leaves[:, :1], 0)
    means, variances = mean_and_variance(leaves + missing * speech / max(speech[0], 1e-10))
    return Mixtures.single(means, np.maximum(variances, variance_floor(moments)), voiced)


def _streams(
    groups: _Groups, model: AcousticModel, totals: ContextTotals, weight: float, tied: bool
) -> Iterator[OutputStream]:
    """With `tied`, each stream's covariance is held at that within the leaves of `model`."""

    def variance(n: int) -> np.ndarray:
        if not tied:
            return variance_floor(totals.moments[n])
        return tied_variance(_by_leaf(model.streams[n].trees, totals.contexts, totals.moments[n]))

    shapes = totals.shapes
    for name, together in groupby(range(len(shapes)), lambda n: shapes[n].name):
        streams = list(together)
        variances, multi_space = np.array([*map(variance, streams)]), shapes[streams[0]].multi_space
        criterion = criteria.output_criterion(variances, weight, tied, multi_space)
        trees = _output_trees(groups, totals, streams, criterion)
        for n in streams:
            yield OutputStream(name, shapes[n].columns.start, trees, _gaussians(trees, totals, n))


def tie(
    model: AcousticModel,
    totals: ContextTotals,
    questions: Questions,
    config: TrainConfig,
    shared: bool = False,
    tied: bool = False,
) -> AcousticModel:
    """Cluster the contexts. The durations keep the family of `model`.

    With `shared`, the phones share their trees. With `tied`, only means tell contexts apart.
    """
    if not config.triphones:
        questions = questions.about([PHONE, *factor_columns(model.attributes)])
    groups = _Groups.of(model, totals.contexts, questions, shared)
    streams = tuple(_streams(groups, model, totals, config.outputs.mdl_weight, tied))
    if config.durations.tying == "tree":
        trees = _duration_trees(groups, model, totals, config)
    elif config.durations.tying == "state":
        trees = streams[0].trees
    else:
        trees = monophone_trees(model.attributes, model.states)
    counts = _by_leaf(trees, totals.contexts, totals.durations)
    family, unlimited = model.durations.family, model.nonspeech_leaves(trees)
    durations = estimate_durations(family, counts, unlimited, DURATION_PRIOR)
    return replace(model, streams=streams, duration_trees=trees, durations=durations)

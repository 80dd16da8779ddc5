"""Training with factors: joint clustering, embedded training, integration, and training again."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from hsmm_fst.factors import integration
from hsmm_fst.factors.integration import DurationMixtures, Members
from hsmm_fst.factors.labelling import Timings, label
from hsmm_fst.factors.outline import STORED, gains, outline
from hsmm_fst.factors.tables import Labels
from hsmm_fst.factors.values import MISSING, Factor
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.model import Model
from hsmm_fst.model.trees import ATTRIBUTES
from hsmm_fst.training import updates
from hsmm_fst.training.clustering import Questions
from hsmm_fst.training.data import TrainingSet
from hsmm_fst.training.schedule import Schedule, Step
from hsmm_fst.training.statistics import ModelStatistics
from hsmm_fst.training.tying import tie

_EMBEDDED_ITERATIONS = 2  # with the labels known
_MIXING = "mixing"  # in `Model.training`, from integration to the end of training

log = logging.getLogger(__name__)


@dataclass
class FactorSchedule(Schedule):
    """The usual steps, but the trees of the whole training set also ask about factors."""

    labels: Mapping[str, Labels | None] = field(default_factory=dict)

    def steps(self) -> list[Step]:
        steps = super().steps()
        return [*steps, (steps[-1][0], _finished)]

    def cluster(self, data: TrainingSet, project: bool, model: Model) -> Model:
        """From labelling to integration is one step, since only its result is a whole model."""
        if data is not self.data:
            return super().cluster(data, project, model)
        family = model.durations.family
        align = partial(self.collect, model, partial(Timings, model.states), data)
        data, factors = label(data, self.labels, align)
        model, totals = self.contexts(data, project, model)
        contexts, moments, counts = totals
        questions, texts = _questions(factors, contexts, moments)
        model = tie(model, totals, self.config, self.phone_sets, questions)
        facts = self._facts(model, factors, texts, contexts, moments[..., 0].sum(axis=1))
        for _ in range(_EMBEDDED_ITERATIONS):
            model = super().reestimate(data, family, 0.0, model)

        output_trees, outputs = integration.integrate(model.output_trees, contexts, moments[..., 0])
        stays = counts[..., 1:].sum(axis=2)
        duration_trees, members = integration.integrate(model.duration_trees, contexts, stays)
        mixed = DurationMixtures(members, model.durations.counts, model.durations.memoryless)
        facts[_MIXING] = {"leaves": len(model.mixtures), "durations": mixed.to_json()}
        return replace(
            model,
            output_trees=output_trees,
            duration_trees=duration_trees,
            mixtures=integration.mixed_outputs(model.mixtures, outputs),
            durations=mixed.durations(family),
            training=model.training | facts,
        )

    def reestimate(self, data: TrainingSet, family: str, size: float, model: Model) -> Model:
        """After integration, shared Gaussians stay shared and mixed durations stay mixed."""
        if not (mixing := model.training.get(_MIXING)):
            return super().reestimate(data, family, size, model)
        found = self.collect(model, partial(ModelStatistics, model), data)
        old, outputs = model.mixtures, self.config.outputs
        smoothed = Members(old.owner, old.gaussian, found.occupancy).smoothed
        occupancy = smoothed(integration.PRIOR_FRAMES)
        mixtures = updates.update_mixtures(old, found.moments, occupancy, outputs.smoothing)
        if size:
            full = self.most_gaussians(data)
            full = outputs.mixtures * mixing["leaves"] if outputs.mixtures else full
            frames = updates.pooled(old, found.occupancy)
            mixtures = _split_shared(mixtures, frames, int(size * full))
        mixed = DurationMixtures.from_json(mixing["durations"]).updated(family, found.durations)
        return replace(
            model,
            mixtures=mixtures,
            durations=mixed.durations(family),
            training=model.training | {_MIXING: mixing | {"durations": mixed.to_json()}},
        )

    def _facts(
        self,
        model: Model,
        factors: Sequence[Factor],
        texts: list[str],
        contexts: np.ndarray,
        frames: np.ndarray,
    ) -> dict[str, Any]:
        copies = model.states if self.config.durations.tying == "tree" else 1
        outputs = gains(model.output_trees, contexts.shape[1])
        durations = gains(model.duration_trees, contexts.shape[1], copies)
        facts = {}
        for column, factor in enumerate(factors, len(ATTRIBUTES)):
            labelled = frames[contexts[:, column] != MISSING].sum() / frames.sum()
            facts[factor.name] = {
                "values": factor.names[1:],
                "percent_labelled": round(100 * float(labelled), 1),
                "outputs": outputs[column],
                "durations": durations[column],
            }
            splits = outputs[column]["splits"], durations[column]["splits"]
            log.info("factor %s: %d splits of outputs, %d of durations", factor.name, *splits)
        trees = {"outputs": model.output_trees, "durations": model.duration_trees}
        outlines = {kind: outline(forest, model.phones, texts) for kind, forest in trees.items()}
        return {"factors": facts, STORED: outlines}


def _finished(model: Model) -> Model:
    return replace(model, training={k: v for k, v in model.training.items() if k != _MIXING})


def _questions(
    factors: Sequence[Factor], contexts: np.ndarray, moments: np.ndarray
) -> tuple[Questions, list[str]]:
    asked = [
        (column, members, text)
        for column, factor in enumerate(factors, len(ATTRIBUTES))
        for members, text in factor.questions(contexts[:, column], moments).items()
    ]
    answers = np.zeros((len(asked), max(len(factor.names) for factor in factors)), np.bool_)
    for row, (_, members, _) in zip(answers, asked, strict=True):
        row[list(members)] = True
    attribute = np.array([column for column, _, _ in asked], np.int32)
    return Questions(attribute, answers), [text for _, _, text in asked]


def _split_shared(old: Mixtures, frames: np.ndarray, total: int) -> Mixtures:
    """Halve the busiest Gaussians to approach `total`, given the frames of each mixture.

    Every mixture that had a Gaussian gets both of its halves.
    """
    busy = np.bincount(old.gaussian, frames[old.owner] * old.weights)
    claim = np.bincount(old.gaussian, old.weights * np.cbrt(frames)[old.owner])  # silence is vast
    ranked = np.argsort(-claim, kind="stable")
    sizes = np.ones(len(busy), np.int64)
    sizes[ranked[updates.affordable(busy[ranked], 2) > 1][: max(total - len(busy), 0)]] = 2
    halves = updates.split(Mixtures.single(old.means, old.variances), sizes)
    member = np.repeat(np.arange(len(old.gaussian)), sizes[old.gaussian])
    gaussian = halves.offsets[old.gaussian[member]] + (np.diff(member, prepend=-1) == 0)
    offsets = np.searchsorted(member, old.offsets)
    weights = old.weights[member] * halves.weights[gaussian]
    return Mixtures(halves.means, halves.variances, offsets, gaussian, weights)

"""Training with factors: joint clustering, embedded training, integration, and training again."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hsmm_fst.base.errors import require
from hsmm_fst.base.output import StrPath
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.factors import integration
from hsmm_fst.factors.integration import DurationMixtures, Members
from hsmm_fst.factors.labelling import Timings, label
from hsmm_fst.factors.outline import STORED, gains, outline
from hsmm_fst.factors.tables import FactorLabels, read_labels
from hsmm_fst.factors.values import MISSING, Factor
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.contexts import Questions, factor_columns, value_count
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.training import updates
from hsmm_fst.training.config import TrainConfig
from hsmm_fst.training.data import TrainingSet
from hsmm_fst.training.schedule import Parts, Schedule, Target, cluster, maximise
from hsmm_fst.training.state import TrainerState
from hsmm_fst.training.statistics import ContextTotals, ModelStatistics

_EMBEDDED_ITERATIONS = 2  # with the labels known
_MIXING = "mixing"  # in `TrainerState.notes`, from integration on

log = logging.getLogger(__name__)


def factor_parts(labels: Mapping[str, FactorLabels | None]) -> Parts:
    """The parts with which the trees of the whole training set also ask about factors.

    They are grown before adaptive training, whose transforms would hide gender and noise.
    """
    return Parts(cluster=partial(_cluster, labels), maximise=_maximise, adapts_early=False)


def asked_factor_parts(
    corpus: Corpus,
    factors: Sequence[str],
    table: StrPath | None,
    config: TrainConfig,
    encoding: str | None,
) -> Parts | None:
    """Those for the factors that a user names, in a list or between commas; None for no factor."""
    given = factors.split(",") if isinstance(factors, str) else factors
    if not (names := [*dict.fromkeys(filter(None, map(str.strip, given)))]):
        require(not table, "name the columns of the table to use, with --factors")
        return None
    seeded = config.start == "english" or config.phone_map
    require(not seeded, "--factors needs a flat start; leave out the English one and its map")
    return factor_parts(read_labels(corpus, names, Path(table) if table else None, encoding))


def _cluster(
    labels: Mapping[str, FactorLabels | None],
    schedule: Schedule,
    data: TrainingSet,
    project: bool,
    state: TrainerState,
) -> TrainerState:
    """From labelling to integration is one step, since only its result is a whole model."""
    if data is not schedule.data:
        return cluster(schedule, data, project, state)
    family, phonetic = state.model.durations.family, data.attributes
    align = partial(schedule.collect, state, partial(Timings, state.model.states), data)
    data, factors = label(data, labels, align)
    model, totals = schedule.contexts(data, project, state)
    questions, texts = _questions(model, factors, totals)
    state = replace(state, model=schedule.tie(model, totals, questions))
    copies = model.states if schedule.config.durations.tying == "tree" else 1
    facts = _facts(state.model, texts, totals, copies)
    for _ in range(_EMBEDDED_ITERATIONS):
        state = schedule.reestimate(data, family, 0.0, state)

    model, seen = state.model, (len(phonetic), totals.contexts)
    trees, outputs = integration.integrate(model.output_trees, *seen, totals.frames[..., 0])
    counts = totals.durations[..., 1:].sum(axis=2)
    duration_trees, members = integration.integrate(model.duration_trees, *seen, counts)
    mixed = DurationMixtures(members, model.durations.counts, model.durations.memoryless)
    mixtures = integration.mixed_outputs(model.mixtures, outputs)
    notes = {_MIXING: {"leaves": model.distributions, "durations": mixed.to_json()}}
    return replace(state, notes=notes).with_model(
        attributes=phonetic,
        streams=(replace(model.streams[0], trees=trees, mixtures=mixtures),),
        duration_trees=duration_trees,
        durations=mixed.durations(family),
        training=model.training | facts,
    )


def _maximise(
    schedule: Schedule, target: Target, found: ModelStatistics, state: TrainerState
) -> TrainerState:
    """After integration, shared Gaussians stay shared and mixed durations stay mixed."""
    if not (mixing := state.notes.get(_MIXING)):
        return maximise(schedule, target, found, state)
    old, outputs, ((moments, own, _),) = (
        state.model.mixtures,
        schedule.config.outputs,
        found.streams,
    )
    occupancy = Members(old.owner, old.gaussian, own).smoothed(integration.PRIOR_FRAMES)
    mixtures = updates.update_mixtures(old, moments, occupancy, outputs.smoothing)
    if target.size:
        full = schedule.most_gaussians(target.data)
        full = outputs.mixtures * mixing["leaves"] if outputs.mixtures else full
        mixtures = _split_shared(mixtures, updates.pooled(old, own), int(target.size * full))
    mixed = DurationMixtures.from_json(mixing["durations"]).updated(target.family, found.durations)
    model = replace(state.model.with_mixtures([mixtures]), durations=mixed.durations(target.family))
    return replace(state, model=model, notes={_MIXING: mixing | {"durations": mixed.to_json()}})


def _facts(
    model: AcousticModel, texts: list[str], totals: ContextTotals, copies: int
) -> dict[str, Any]:
    """What `info` says of each factor. The duration forest has `copies` of each tree."""
    outputs = gains(model.output_trees, len(model.attributes))
    durations = gains(model.duration_trees, len(model.attributes), copies)
    facts, frames = {}, totals.frames.sum(axis=(1, 2))
    for column in factor_columns(model.attributes):
        name, values, _ = model.attributes[column]
        labelled = frames[totals.contexts[:, column] != MISSING].sum() / frames.sum()
        facts[name] = {
            "values": list(values[1:]),
            "percent_labelled": round(100 * float(labelled), 1),
            "outputs": outputs[column],
            "durations": durations[column],
        }
        splits = outputs[column]["splits"], durations[column]["splits"]
        log.info("factor %s: %d splits of outputs, %d of durations", name, *splits)
    trees = {"outputs": model.output_trees, "durations": model.duration_trees}
    outlines = {kind: outline(forest, model.attributes, texts) for kind, forest in trees.items()}
    return {"factors": facts, STORED: outlines}


def _questions(
    model: AcousticModel, factors: Sequence[Factor], totals: ContextTotals
) -> tuple[Questions, list[str]]:
    asked = {
        (column, members): text
        for column, factor in zip(factor_columns(model.attributes), factors, strict=True)
        for members, text in factor.questions(totals.contexts[:, column], totals.moments[0]).items()
    }
    return Questions.of(list(asked), value_count(model.attributes)), list(asked.values())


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

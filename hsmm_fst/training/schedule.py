"""The stages of training, as a list of steps that each turn one state into the next."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial, reduce

import numpy as np

from hsmm_fst.base.errors import require, some
from hsmm_fst.base.parallel import Workers
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.contexts import Questions
from hsmm_fst.model.durations import ANY_DURATION, Durations
from hsmm_fst.training import updates
from hsmm_fst.training.adaptive import (
    centred,
    centred_by_projection,
    speaker_transforms,
    suits_adaptation,
)
from hsmm_fst.training.config import TrainConfig
from hsmm_fst.training.data import TrainingSet
from hsmm_fst.training.discriminative import denominator_graph, extended_baum_welch, smbr_moments
from hsmm_fst.training.expectation import Expectation, S, Tally, usual_beam
from hsmm_fst.training.flat_start import choose_states, flat_start
from hsmm_fst.training.memo import Memo
from hsmm_fst.training.projection import LdaStatistics, MlltStatistics, lda_context
from hsmm_fst.training.pronunciations import PronunciationStatistics
from hsmm_fst.training.questions import triphone_questions
from hsmm_fst.training.state import TrainerState
from hsmm_fst.training.statistics import ContextStatistics, ContextTotals, ModelStatistics
from hsmm_fst.training.tying import DURATION_PRIOR, tie

# Early stages only have to align, and a matrix needs little data, so they take a sample.
_MONOPHONE_FRAMES = 100_000
_ALIGNMENT_FRAMES = 1_000_000
_TRANSFORM_FRAMES = 500_000
_MLLT_FRAMES = 60_000
_AVERAGE_TREE_FRAMES = 2_000_000  # nearly each phone is a context, whose statistics take 16 KB
_DISCRIMINATIVE_FRAMES = 360_000, 3_600_000  # with fewer it overfits, and more take too long
_RISING = 0.75  # the share of a stage's iterations that split Gaussians
_MEMO_BYTES = 160 << 20  # the observations and graphs of an hour and a half
_ADAPTIVE = "adaptive training"

Step = tuple[str, Callable[[TrainerState], TrainerState]]


@dataclass(frozen=True)
class Target:
    """What one M-step is to make."""

    data: TrainingSet
    family: str  # of durations
    size: float  # split towards this share of the full number of Gaussians; 0 splits none


def cluster(
    schedule: "Schedule", data: TrainingSet, project: bool, state: TrainerState
) -> TrainerState:
    """New trees, on LDA features if `project`."""
    model, totals = schedule.contexts(data, project, state)
    return replace(state, model=schedule.tie(model, totals))


def maximise(
    schedule: "Schedule", target: Target, found: ModelStatistics, state: TrainerState
) -> TrainerState:
    """The M-step for outputs and durations, then any splitting of Gaussians."""
    outputs, model, streams = schedule.config.outputs, state.model, []
    for stream, (moments, occupancy, unvoiced) in zip(model.streams, found.streams, strict=True):
        old = stream.mixtures
        mixtures = updates.update_mixtures(old, moments, occupancy, outputs.smoothing)
        frames = updates.pooled(old, occupancy)
        if old.voiced is not None:
            mixtures = replace(mixtures, voiced=updates.voiced_weights(frames, frames + unvoiced))
        if schedule.parts.tied_covariance and (stream.trees.question >= 0).any():
            tied = np.tile(updates.tied_variance(moments), (len(mixtures.means), 1))
            mixtures = replace(mixtures, variances=tied)
        if target.size and outputs.mixtures:
            sizes = updates.affordable(frames, int(np.ceil(target.size * outputs.mixtures)))
            mixtures = updates.split(mixtures, sizes)
        elif target.size:
            total = target.size * schedule.most_gaussians(target.data)
            mixtures = updates.split(mixtures, updates.share_gaussians(frames, total))
        streams.append(replace(stream, mixtures=mixtures))
    durations = _durations(model, target.family, found)
    return state.with_model(streams=tuple(streams), durations=durations)


def _durations(model: AcousticModel, family: str, found: ModelStatistics) -> Durations:
    unlimited = model.nonspeech_leaves(model.duration_trees)
    return updates.estimate_durations(family, found.durations, unlimited, DURATION_PRIOR)


def _inserted(steps: list[Step], step: Step, places: tuple[int, ...]) -> list[Step]:
    """With `step` before each of these places, and always before the last of the steps."""
    steps = [*steps]
    for place in sorted(places, reverse=True):
        steps.insert(min(place, len(steps) - 1), step)
    return steps


@dataclass(frozen=True)
class Parts:
    """What differs between kinds of model. The defaults train a triphone recogniser."""

    start: Callable[[TrainingSet, TrainConfig], AcousticModel] = flat_start
    hmm_iterations: int = 7  # with geometric durations, in which a flat start finds its way
    questions: Callable[[AcousticModel, ContextTotals], Questions] = triphone_questions
    shared_trees: bool = False  # one tree for each state, and not for each state of each phone
    tied_in_clustering: bool = False  # grow the trees under one covariance for each stream
    tied_covariance: bool = False  # re-estimate that one covariance, once there are trees
    cluster: Callable[["Schedule", TrainingSet, bool, TrainerState], TrainerState] = cluster
    maximise: Callable[["Schedule", Target, ModelStatistics, TrainerState], TrainerState] = maximise
    adapts_early: bool = True  # grow the last trees through the speakers' transforms
    # An average voice: all trees are grown through the speakers' transforms, which include
    # durations, and no speaker-independent model is kept.
    average: bool = False


@dataclass
class Schedule:
    data: TrainingSet
    config: TrainConfig
    workers: Workers
    parts: Parts = Parts()
    tally: Tally = field(default_factory=Tally)  # of the latest pass
    memo: Memo = field(default_factory=partial(Memo, _MEMO_BYTES))

    def start(self) -> TrainerState:
        return TrainerState(self.parts.start(self.data.sample(_MONOPHONE_FRAMES), self.config))

    def steps(self) -> list[Step]:
        config, data = self.config, self.data
        features = data.examples[0].item.config
        plain = not features.streams  # a projection would mix streams; sMBR decodes only one
        projects = plain and config.lda and lda_context(data, config.splice) is not None
        family = config.durations.family if config.durations.joint else "geometric"

        sample = data.sample(_MONOPHONE_FRAMES)
        single: Step = ("monophones", partial(self.reestimate, sample, "geometric", 0.0))
        steps = [single] * self.parts.hmm_iterations
        if config.states is None:
            steps += [("monophones", partial(choose_states, data)), single, single]
        steps += self._growth("monophones", sample, family, 8, 0.3)
        if config.triphones and plain:
            steps += [("monophones", lambda s: s.with_model(monophones=s.model.mixtures))]
        tied = "full contexts" if self.parts.shared_trees else "triphones"
        refit: list[Step] = [(_ADAPTIVE, self.fit_average)] * self.parts.average
        if config.triphones or projects:
            sample = data.sample(_ALIGNMENT_FRAMES)
            steps += refit
            steps += [(f"first {tied}", partial(self.parts.cluster, self, sample, False))]
            steps += self._growth(f"first {tied}", sample, family, 4, 0.4)
        adaptive = config.adaptive and not refit and suits_adaptation(data)
        early = adaptive and self.parts.adapts_early
        if early:
            steps += self._first_transforms(family, projects)
        stage = tied if config.triphones else "monophones"
        doublings = ((config.outputs.mixtures or 1) - 1).bit_length()  # one an iteration at most
        iterations = max(config.iterations, math.ceil(doublings / _RISING))
        last = self._growth(stage, data, family, iterations, 1.0)
        if early:
            last = _inserted(last, (stage, self.fit_speakers), (2, 5, max(iterations - 2, 0)))
        elif projects:
            last = _inserted(last, (stage, self.estimate_mllt), (1, 2, 4, 6))
        sample = data.sample(_AVERAGE_TREE_FRAMES) if refit else data
        trees = stage, partial(self.parts.cluster, self, sample, projects and not early)
        steps += [*refit, trees, *last[:-1], *refit, last[-1]]
        if adaptive and not early:
            update = _ADAPTIVE, partial(self.reestimate, data, family, 0.0)
            steps += [(_ADAPTIVE, self.fit_speakers), update, update] * 3
        if adaptive:
            steps += [("speaker-independent", partial(self.retrain_independent, family))]
        if data.lexicon is not None:
            steps += [("pronunciations", self.learn_pronunciations)]
        rounds = config.discriminative
        if rounds is None:  # canonical Gaussians gain nothing from a second iteration
            rounds = (1 if adaptive else 2) if data.frames >= _DISCRIMINATIVE_FRAMES[0] else 0
        if plain and data.lexicon is not None:
            steps += [("discriminative training", self.discriminate)] * rounds
        if family != config.durations.family:
            steps += [("durations", self.add_durations)]
        return steps

    def _first_transforms(self, family: str, projects: bool) -> list[Step]:
        """A small model with LDA and MLLT, and the speakers' transforms for growing trees."""
        update = partial(self.reestimate, self.data.sample(_TRANSFORM_FRAMES), family)
        fit, mllt = self.fit_speakers, self.estimate_mllt
        lda = partial(cluster, self, self.data.sample(_ALIGNMENT_FRAMES), True)
        steps: list[Callable[[TrainerState], TrainerState]] = [fit, partial(update, 0.0), fit]
        if projects:
            steps = [lda, mllt, partial(update, 0.3), mllt, partial(update, 0.6), mllt, *steps]
        return [(_ADAPTIVE, step) for step in steps]

    def _growth(
        self, name: str, data: TrainingSet, family: str, iterations: int, size: float
    ) -> list[Step]:
        """Iterations that grow to `size` times the full number of Gaussians, and then settle."""
        rising = max(int(_RISING * iterations), 1)
        sizes = [size * (i + 1) / rising if i < rising else 0.0 for i in range(iterations - 1)]
        return [(name, partial(self.reestimate, data, family, s)) for s in [*sizes, 0.0]]

    def _expectation(self, state: TrainerState, whole: bool = False) -> Expectation:
        model, durations = state.model, state.model.durations
        if whole:
            durations = replace(durations, memoryless=model.nonspeech_leaves(model.duration_trees))
        tables = durations.tables(ANY_DURATION)
        lexicon, beam = self.data.lexicon, self.config.beam or usual_beam(model)
        return Expectation(model, lexicon, beam, tables, state.speakers, self.memo)

    def collect(
        self, state: TrainerState, new: Callable[[], S], data: TrainingSet, whole: bool = False
    ) -> S:
        """One E-step. With `whole`, geometric tables are spelt out, so counts show real lengths."""
        statistics, self.tally = self._expectation(state, whole).collect(new, data, self.workers)
        causes = some((f"{key}: {cause}" for key, cause in self.tally.failed.items()), 2)
        require(self.tally.frames, f"no utterance could be aligned with its transcript; {causes}")
        return statistics

    def reestimate(
        self, data: TrainingSet, family: str, size: float, state: TrainerState
    ) -> TrainerState:
        """One iteration of EM, then splitting towards `size` times the full number of Gaussians."""
        whole = family != state.model.durations.family
        found = self.collect(state, partial(ModelStatistics, state.model), data, whole)
        pause = float(np.clip((found.pauses[0] + 1) / (found.pauses[1] + 2), 0.01, 0.99))
        state = state.with_model(pause_probability=pause)
        return self.parts.maximise(self, Target(data, family, size), found, state)

    def contexts(
        self, data: TrainingSet, project: bool, state: TrainerState
    ) -> tuple[AcousticModel, ContextTotals]:
        """Statistics from the model's alignments, and the model that they are for, with new LDA."""
        model, projection = replace(state.model, attributes=data.attributes), None
        if project:
            new = partial(LdaStatistics, model, lda_context(self.data, self.config.splice) or 0)
            lda = self.collect(state, new, data.sample(_ALIGNMENT_FRAMES))
            projection = lda.estimate(self.config.lda_dimension)
        whole = model.durations.family != self.config.durations.family
        found = self.collect(state, partial(ContextStatistics, model, projection), data, whole)
        return replace(model, projection=projection) if project else model, found.totals()

    def tie(
        self, model: AcousticModel, totals: ContextTotals, more: Questions | None = None
    ) -> AcousticModel:
        questions = self.parts.questions(model, totals)
        questions = questions if more is None else questions.followed_by(more)
        kinds = self.parts.shared_trees, self.parts.tied_in_clustering
        return tie(model, totals, questions, self.config, *kinds)

    def most_gaussians(self, data: TrainingSet) -> float:
        outputs = self.config.outputs
        return min(data.frames / outputs.frames_per_gaussian, outputs.gaussians)

    def estimate_mllt(self, state: TrainerState) -> TrainerState:
        """One estimate of MLLT."""
        model, sample = state.model, self.data.sample(_MLLT_FRAMES)
        assert model.projection is not None
        matrix = self.collect(state, partial(MlltStatistics, model), sample).estimate()
        model = model.with_mixtures([updates.transformed(model.mixtures, matrix)])
        return replace(state, model=replace(model, projection=matrix @ state.model.projection))

    def fit_speakers(self, state: TrainerState) -> TrainerState:
        speakers = speaker_transforms(self._expectation(state), self.data, self.workers)
        model, speakers = centred_by_projection(state.model, speakers)
        return replace(state, model=model, speakers=speakers)

    def retrain_independent(self, family: str, state: TrainerState) -> TrainerState:
        """Speaker-independent Gaussians, by single-pass retraining and one iteration of EM.

        In the single pass, each Gaussian gets the untransformed frames of its canonical twin.
        """
        new = partial(ModelStatistics, state.model, transformed=False)
        target, found = Target(self.data, family, 0.0), self.collect(state, new, self.data)
        plain = self.parts.maximise(self, target, found, replace(state, speakers={}))
        plain = self.reestimate(self.data, family, 0.0, plain)
        independent = tuple(stream.mixtures for stream in plain.model.streams)
        return replace(state, independent=independent).with_model(reestimates=True)

    def fit_average(self, state: TrainerState) -> TrainerState:
        speakers = speaker_transforms(self._expectation(state), self.data, self.workers, voice=True)
        model, speakers = centred(state.model, speakers)
        return replace(state, model=model, speakers=speakers)

    def learn_pronunciations(self, state: TrainerState) -> TrainerState:
        found = self.collect(state, PronunciationStatistics, self.data)
        return state.with_model(pronunciations=found.estimate(self.data))

    def discriminate(self, state: TrainerState) -> TrainerState:
        """One iteration of sMBR, for the canonical and the speaker-independent Gaussians alike."""
        data = self.data.sample(_DISCRIMINATIVE_FRAMES[1])
        graph, sets = (
            denominator_graph(state.model, data),
            (state.model.mixtures, *state.independent),
        )
        task = partial(smbr_moments, self._expectation(state), state.independent, graph)
        moments = reduce(lambda a, b: [*map(np.add, a, b)], self.workers.map(task, data.shards()))
        own, *independent = map(extended_baum_welch, sets, moments)
        return replace(state, model=state.model.with_mixtures([own]), independent=(*independent,))

    def add_durations(self, state: TrainerState) -> TrainerState:
        """Durations from an HMM's forward-backward statistics, leaving its outputs as they are."""
        found = self.collect(state, partial(ModelStatistics, state.model), self.data, whole=True)
        family = self.config.durations.family
        return state.with_model(durations=_durations(state.model, family, found))

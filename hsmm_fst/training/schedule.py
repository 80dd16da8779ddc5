"""The stages of training, as a list of steps that each turn one model into the next."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial, reduce

import numpy as np

from hsmm_fst.base.errors import require
from hsmm_fst.base.parallel import Workers
from hsmm_fst.model.durations import ANY_DURATION
from hsmm_fst.model.model import Model
from hsmm_fst.training import updates
from hsmm_fst.training.adaptive import speaker_transforms, suits_adaptation
from hsmm_fst.training.config import TrainConfig
from hsmm_fst.training.data import TrainingSet
from hsmm_fst.training.discriminative import (
    extended_baum_welch,
    pulled_moments,
    rival_graph,
)
from hsmm_fst.training.expectation import Expectation, S, Tally
from hsmm_fst.training.flat_start import choose_states
from hsmm_fst.training.projection import LdaStatistics, MlltStatistics
from hsmm_fst.training.questions import PhoneSet
from hsmm_fst.training.statistics import ContextStatistics, ModelStatistics
from hsmm_fst.training.tying import DURATION_PRIOR, tie, unlimited_rows

# Early stages only have to align, and a matrix needs little data, so they take a sample.
_MONOPHONE_FRAMES = 100_000
_ALIGNMENT_FRAMES = 1_000_000
_MLLT_FRAMES = 60_000
_DISCRIMINATIVE_FRAMES = 360_000, 3_600_000  # with fewer it overfits, and more take too long
_MOST_GAUSSIANS = 150_000
_RISING = 0.75  # the share of a stage's iterations that split Gaussians
_FRAMES_PER_LDA_INPUT = 200  # with less data, deltas do better than a learnt projection

Step = tuple[str, Callable[[Model], Model]]


@dataclass
class Schedule:
    data: TrainingSet
    config: TrainConfig
    workers: Workers
    phone_sets: list[PhoneSet] | None = None
    tally: Tally = field(default_factory=Tally)  # of the latest pass

    def steps(self) -> list[Step]:
        config, data = self.config, self.data
        spliced = data.examples[0].item.config.static_dimension * (2 * config.splice + 1)
        projects = config.lda and data.frames >= _FRAMES_PER_LDA_INPUT * spliced
        family = config.durations.family if config.durations.joint else "geometric"

        sample = data.sample(_MONOPHONE_FRAMES)
        single: Step = ("monophones", partial(self.reestimate, sample, "geometric", 0.0))
        steps = [single] * 7
        if config.states is None:
            steps += [("monophones", partial(choose_states, data)), single, single]
        steps += self._growth("monophones", sample, family, 8, 0.3)
        if config.triphones:
            steps += [("monophones", lambda model: replace(model, monophones=model.mixtures))]
        if config.triphones or projects:
            sample = data.sample(_ALIGNMENT_FRAMES)
            steps += [("first triphones", partial(self.cluster, sample, False))]
            steps += self._growth("first triphones", sample, family, 4, 0.4)
        stage = "triphones" if config.triphones else "monophones"
        doublings = ((config.outputs.mixtures or 1) - 1).bit_length()  # one an iteration at most
        iterations = max(config.iterations, math.ceil(doublings / _RISING))
        last = self._growth(stage, data, family, iterations, 1.0)
        if projects:
            for place in (6, 4, 2, 1):
                last.insert(min(place, len(last) - 1), (stage, self.rotate))
        steps += [(stage, partial(self.cluster, data, projects))]
        steps += last
        adapts = config.adaptive and suits_adaptation(data)
        if adapts:
            fit = ("adaptive training", self.fit_speakers)
            update = ("adaptive training", partial(self.reestimate, data, family, 0.0))
            steps += [fit, update, update] * 3
        rounds = config.discriminative
        if rounds is None:
            rounds = 2 if data.frames >= _DISCRIMINATIVE_FRAMES[0] else 0
        steps += [("discriminative training", self.discriminate)] * rounds
        if family != config.durations.family:
            steps += [("durations", self.add_durations)]
        if adapts:
            steps += [(steps[-1][0], self.forget_speakers)]
        return steps

    def _growth(
        self, name: str, data: TrainingSet, family: str, iterations: int, size: float
    ) -> list[Step]:
        """Iterations that grow to `size` times the full number of Gaussians, and then settle."""
        rising = max(int(_RISING * iterations), 1)
        sizes = [size * (i + 1) / rising if i < rising else 0.0 for i in range(iterations - 1)]
        return [(name, partial(self.reestimate, data, family, s)) for s in [*sizes, 0.0]]

    def _expectation(self, model: Model, whole: bool = False) -> Expectation:
        durations = model.durations
        if whole:
            durations = replace(durations, memoryless=unlimited_rows(model.duration_trees))
        tables = durations.tables(ANY_DURATION)
        return Expectation(model, self.data.lexicon, self.config.beam, tables)

    def collect(
        self, model: Model, new: Callable[[], S], data: TrainingSet, whole: bool = False
    ) -> S:
        """One E-step. With `whole`, geometric tables are spelt out, so counts show real lengths."""
        statistics, self.tally = self._expectation(model, whole).collect(new, data, self.workers)
        require(
            self.tally.frames,
            "no utterance could be aligned with its transcript; check them with `hsmm-fst "
            "validate`, and cut recordings longer than a few minutes into segments",
        )
        return statistics

    def reestimate(self, data: TrainingSet, family: str, size: float, model: Model) -> Model:
        """One iteration of EM, then splitting towards `size` times the full number of Gaussians."""
        outputs = self.config.outputs
        whole = family != model.durations.family
        found = self.collect(model, partial(ModelStatistics, model), data, whole)
        mixtures = updates.update_mixtures(
            model.mixtures, found.moments, found.occupancy, outputs.smoothing
        )
        if size:
            frames = updates.pooled(model.mixtures, found.occupancy)
            if outputs.mixtures:
                sizes = updates.affordable(frames, int(np.ceil(size * outputs.mixtures)))
            else:
                sizes = updates.share_gaussians(frames, size * self.most_gaussians(data))
            mixtures = updates.split(mixtures, sizes)
        unlimited = unlimited_rows(model.duration_trees)
        return replace(
            model,
            mixtures=mixtures,
            durations=updates.estimate_durations(
                family, found.durations, unlimited, DURATION_PRIOR
            ),
            pause_probability=float(
                np.clip((found.pauses[0] + 1) / (found.pauses[1] + 2), 0.01, 0.99)
            ),
        )

    def contexts(
        self, data: TrainingSet, project: bool, model: Model
    ) -> tuple[Model, tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """`ContextStatistics.totals()` from the model's alignments, for the model with new LDA."""
        projection = model.projection
        if project:
            new = partial(LdaStatistics, model, self.config.splice)
            lda = self.collect(model, new, data.sample(_ALIGNMENT_FRAMES))
            projection = lda.estimate(self.config.lda_dimension)
        whole = model.durations.family != self.config.durations.family
        found = self.collect(model, partial(ContextStatistics, model, projection), data, whole)
        return replace(model, projection=projection), found.totals()

    def cluster(self, data: TrainingSet, project: bool, model: Model) -> Model:
        """New trees, on LDA features if `project`."""
        return tie(*self.contexts(data, project, model), self.config, self.phone_sets)

    def most_gaussians(self, data: TrainingSet) -> float:
        return min(data.frames / self.config.outputs.frames_per_gaussian, _MOST_GAUSSIANS)

    def rotate(self, model: Model) -> Model:
        assert model.projection is not None
        sample = self.data.sample(_MLLT_FRAMES)
        matrix = self.collect(model, partial(MlltStatistics, model), sample).estimate()
        mixtures = updates.transformed(model.mixtures, matrix)
        return replace(model, mixtures=mixtures, projection=matrix @ model.projection)

    def fit_speakers(self, model: Model) -> Model:
        """New transforms. Meanwhile `canonical` keeps the speaker-independent Gaussians."""
        speakers = speaker_transforms(self._expectation(model), self.data, self.workers)
        return replace(model, speakers=speakers, canonical=model.canonical or model.mixtures)

    def forget_speakers(self, model: Model) -> Model:
        assert model.canonical is not None
        return replace(model, speakers={}, mixtures=model.canonical, canonical=model.mixtures)

    def discriminate(self, model: Model) -> Model:
        data = self.data.sample(_DISCRIMINATIVE_FRAMES[1])
        task = partial(pulled_moments, self._expectation(model), rival_graph(model, data))
        moments = reduce(np.add, self.workers.map(task, data.shards()))
        return replace(model, mixtures=extended_baum_welch(model.mixtures, moments))

    def add_durations(self, model: Model) -> Model:
        """Durations from an HMM's forward-backward statistics, leaving its outputs as they are."""
        found = self.collect(model, partial(ModelStatistics, model), self.data, whole=True)
        family, unlimited = self.config.durations.family, unlimited_rows(model.duration_trees)
        durations = updates.estimate_durations(family, found.durations, unlimited, DURATION_PRIOR)
        return replace(model, durations=durations)

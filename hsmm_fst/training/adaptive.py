"""Speaker-adaptive training: a transform per speaker, and Gaussians for transformed frames."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hsmm_fst.adaptation.cmllr import BlockStatistics
from hsmm_fst.adaptation.rate import as_durations, as_gaussians
from hsmm_fst.adaptation.regression import Regression, RegressionTree
from hsmm_fst.base.parallel import Workers
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.contexts import PHONE
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.phones import SILENCE
from hsmm_fst.model.speaker import Speaker, Transforms
from hsmm_fst.training.accumulate import add_rows
from hsmm_fst.training.data import Example, TrainingSet
from hsmm_fst.training.expectation import Expectation, Tally
from hsmm_fst.training.statistics import duration_rows

_FRAMES_PER_SPEAKER = 1000, 20_000  # that make a transform worth having, and that are enough
_FEWEST_SPEAKERS = 3
_SPEAKERS_PER_TASK = 8

# A voice's frames are 5 ms apart and much alike, so its priors count many more of them.
VOICE = Regression(
    frames_per_class=1500, deepest=4, root_prior=1000, parent_prior=3000, bias_prior=0.01
)


def by_speaker(data: TrainingSet) -> dict[str, TrainingSet]:
    groups = defaultdict(list)
    for example in data.examples:
        groups[example.item.utterance.speaker].append(example)
    return {name: replace(data, examples=tuple(group)) for name, group in groups.items()}


def suits_adaptation(data: TrainingSet) -> bool:
    """Whether there are several speakers, and most of the speech is by those who say enough."""
    frames = np.array([part.frames for part in by_speaker(data).values()])
    enough = frames[frames >= _FRAMES_PER_SPEAKER[0]]
    return len(enough) >= _FEWEST_SPEAKERS and bool(2 * enough.sum() > frames.sum())


def regression_trees(
    model: AcousticModel, frames: float, voice: Regression | None
) -> list[RegressionTree]:
    """One for each stream.

    A voice has a block for each derivative, and one more tree for its durations.
    """
    parts, trees = {part.name: part for part in model.features.parts}, []
    for stream in model.streams:
        settings = Regression()
        if voice and (part := parts[stream.name]):
            settings = replace(voice, blocks=stream.mixtures.dimension // part.coefficients)
        silent = model.nonspeech_leaves(stream.trees)
        trees.append(RegressionTree.grow(stream.mixtures, silent, frames, settings))
    if voice:
        gaussians, stays = as_gaussians(model.durations), frames / model.durations.mean.mean()
        settings = replace(voice, root_prior=Regression.root_prior)
        trees.append(RegressionTree.grow(gaussians, model.durations.memoryless, stays, settings))
    return trees


def speaker_statistics(
    trees: Sequence[RegressionTree], expectation: Expectation, examples: Sequence[Example]
) -> list[BlockStatistics]:
    """What the transforms of `regression_trees` are estimated from, for one speaker."""
    model, statistics = expectation.model, [tree.statistics() for tree in trees]
    stays: np.ndarray = np.zeros(model.durations.counts.shape)
    speech = np.array(model.phones) != model.phones[SILENCE]  # pauses say nothing of the rate
    for posteriors in expectation.posteriors(examples, Tally()):
        for n, stream in enumerate(model.streams):
            statistics[n].add(posteriors.observations[:, stream.columns], *posteriors.members(n))
        spoken = speech[posteriors.phones.contexts[:, PHONE]].repeat(model.states)
        add_rows(stays, duration_rows(posteriors), posteriors.durations * spoken[:, None])
    if len(trees) > len(model.streams):  # each length is a frame, with many occupants
        # As if the variances were tied. Else the briefest states would decide, and not the rate.
        variances, total = trees[-1].mixtures.variances, stays[:, 1:].sum(axis=1)
        stays *= variances * total.sum() / max(total @ variances[:, 0], 1e-10)
        rows, column = np.divmod(np.flatnonzero(stays[:, 1:]), stays.shape[1] - 1)
        lengths = np.arange(1.0, stays.shape[1])[:, None]
        statistics[-1].add(lengths, rows, column, stays[rows, 1 + column])
    return statistics


def _fit(
    expectation: Expectation, voice: Regression | None, speakers: Sequence[Sequence[Example]]
) -> list[Speaker]:
    trees, found = regression_trees(expectation.model, 0, voice), []
    for examples in speakers:
        pairs = zip(trees, speaker_statistics(trees, expectation, examples), strict=True)
        transforms = [Transforms(tree.matrices(own)[-1:]) for tree, own in pairs]
        found.append(speaker_of(transforms, len(expectation.model.streams)))
    return found


def speaker_of(transforms: Sequence[Transforms], streams: int) -> Speaker:
    """From a transform for each stream, and perhaps one for the durations."""
    return Speaker(tuple(transforms[:streams]), 1.0, *transforms[streams:])


def transforms_of(speaker: Speaker) -> list[Transforms]:
    return [*speaker.transforms, *filter(None, [speaker.durations])]


def speaker_transforms(
    expectation: Expectation, data: TrainingSet, workers: Workers, voice: Regression | None = None
) -> dict[str, Speaker]:
    """One fMLLR transform for each stream of each speaker, and for a voice's durations."""
    groups = by_speaker(data)
    enough = _FRAMES_PER_SPEAKER[1] // (2 if voice else 1)  # blocks have fewer parameters
    samples = [part.sample(enough).examples for part in groups.values()]
    tasks = [
        samples[i : i + _SPEAKERS_PER_TASK] for i in range(0, len(samples), _SPEAKERS_PER_TASK)
    ]
    # Durations are counted as they were spoken.
    speakers = {name: replace(s, durations=None) for name, s in expectation.speakers.items()}
    task = partial(_fit, replace(expectation, speakers=speakers), voice)
    fitted = (one for some in workers.map(task, tasks) for one in some)
    return dict(zip(groups, fitted, strict=True))


def gaussians_of(model: AcousticModel) -> list[Mixtures]:
    """Those of each stream of a voice, then those of its durations."""
    return [*(stream.mixtures for stream in model.streams), as_gaussians(model.durations)]


def with_gaussians(model: AcousticModel, gaussians: Sequence[Mixtures]) -> AcousticModel:
    durations = as_durations(gaussians[-1], model.durations.log_p.shape[1])
    return replace(model.with_mixtures(gaussians[:-1]), durations=durations)


def centred(
    model: AcousticModel, speakers: Mapping[str, Speaker]
) -> tuple[AcousticModel, dict[str, Speaker]]:
    """Move a voice's model to the mean of its speakers' voices, and their transforms with it.

    The likelihood is blind to what all the transforms share, so the model would drift away from
    speech. A recogniser can afford that, but a voice is listened to.
    """
    gaussians, columns = gaussians_of(model), []
    for n, column in enumerate(zip(*map(transforms_of, speakers.values()), strict=True)):
        mean = np.mean([own.inverse().matrices for own in column], axis=0)
        gaussians[n] = Transforms(mean).moved(gaussians[n])
        last = np.eye(mean.shape[2])[-1:]
        columns.append([Transforms(mean @ np.vstack([own.matrices[0], last])) for own in column])
    moved = (speaker_of(row, len(model.streams)) for row in zip(*columns, strict=True))
    return with_gaussians(model, gaussians), dict(zip(speakers, moved, strict=True))

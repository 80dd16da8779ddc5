"""Speaker-adaptive training: a transform per speaker, and Gaussians for transformed frames."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hsmm_fst.adaptation.driver import AdaptOptions, adapt_to_speaker
from hsmm_fst.adaptation.posteriors import DurationCounts, StatePosteriors
from hsmm_fst.adaptation.rate import as_durations, as_gaussians
from hsmm_fst.adaptation.regression import VOICE, Regression
from hsmm_fst.base.grouping import grouped
from hsmm_fst.base.parallel import Workers
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.contexts import PHONE
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.phones import SILENCE
from hsmm_fst.model.speaker import Speaker, Transforms
from hsmm_fst.training.data import Example, TrainingSet
from hsmm_fst.training.expectation import Expectation, Tally
from hsmm_fst.training.statistics import duration_rows

_FRAMES_PER_SPEAKER = 1000, 20_000  # that make a transform worth having, and that are enough
_FEWEST_SPEAKERS = 3
_SPEAKERS_PER_TASK = 8

# Each estimate goes on from the last, between iterations of EM.
_RECOGNISER = AdaptOptions(Regression(deepest=0), iterations=1, refine=True)
_VOICE = AdaptOptions(replace(VOICE, deepest=0), iterations=1, refine=True, voice=True)


def by_speaker(data: TrainingSet) -> dict[str, TrainingSet]:
    groups = grouped(data.examples, lambda example: example.item.utterance.speaker)
    return {name: replace(data, examples=tuple(group)) for name, group in groups.items()}


def suits_adaptation(data: TrainingSet) -> bool:
    """Whether there are several speakers, and most of the speech is by those who say enough."""
    frames = np.array([part.frames for part in by_speaker(data).values()])
    enough = frames[frames >= _FRAMES_PER_SPEAKER[0]]
    return len(enough) >= _FEWEST_SPEAKERS and bool(2 * enough.sum() > frames.sum())


def state_posteriors(
    expectation: Expectation, examples: Sequence[Example], durations: bool
) -> Iterator[StatePosteriors]:
    """Those of forward-backward, for adaptation. With `durations`, also those of the phones."""
    states, phones = expectation.model.states, np.array(expectation.model.phones)
    for each in expectation.posteriors(examples, Tally()):
        pdfs = each.leaves[each.states.origin[each.arcs]]
        found = StatePosteriors(each.static, pdfs, each.frames, each.weights)
        if durations:  # pauses say nothing of the rate
            spoken = (phones != phones[SILENCE])[each.phones.contexts[:, PHONE]].repeat(states)
            counts = each.durations[:, 1:] * spoken[:, None]
            state, column = np.nonzero(counts)
            lasted = DurationCounts(duration_rows(each)[state], 1 + column, counts[state, column])
            found = found._replace(durations=lasted)
        yield found


def _fit_speaker(
    expectation: Expectation, options: AdaptOptions, examples: Sequence[Example]
) -> Speaker | None:
    name = examples[0].item.utterance.speaker

    def search(model: AcousticModel) -> Iterator[StatePosteriors]:
        # Durations are counted as they were spoken.
        speakers = {name: replace(model.speaker, durations=None)} if model.speaker else {}
        return state_posteriors(replace(expectation, speakers=speakers), examples, options.voice)

    start = replace(expectation.model, speaker=expectation.speakers.get(name))
    if (speaker := adapt_to_speaker(start, search, options).speaker) is None:
        return None
    # With no regression classes, they stay valid when Gaussians are split.
    transforms = [Transforms(each.matrices) for each in transforms_of(speaker)]
    return speaker_of(transforms, len(start.streams))


def _fit(
    expectation: Expectation, options: AdaptOptions, speakers: Sequence[Sequence[Example]]
) -> list[Speaker | None]:
    return [_fit_speaker(expectation, options, examples) for examples in speakers]


def speaker_of(transforms: Sequence[Transforms], streams: int) -> Speaker:
    """From a transform for each stream, and perhaps one for the durations."""
    return Speaker(tuple(transforms[:streams]), 1.0, *transforms[streams:])


def transforms_of(speaker: Speaker) -> list[Transforms]:
    return [*speaker.transforms, *filter(None, [speaker.durations])]


def speaker_transforms(
    expectation: Expectation, data: TrainingSet, workers: Workers, voice: bool = False
) -> dict[str, Speaker]:
    """One fMLLR transform for each stream of each speaker, and for a voice's durations.

    Speakers who say too little are left out, and so are seen through no transform.
    """
    groups = by_speaker(data)
    enough = _FRAMES_PER_SPEAKER[1] // (2 if voice else 1)  # blocks have fewer parameters
    samples = [part.sample(enough).examples for part in groups.values()]
    tasks = [
        samples[i : i + _SPEAKERS_PER_TASK] for i in range(0, len(samples), _SPEAKERS_PER_TASK)
    ]
    task = partial(_fit, expectation, _VOICE if voice else _RECOGNISER)
    fitted = (one for some in workers.map(task, tasks) for one in some)
    return {name: own for name, own in zip(groups, fitted, strict=True) if own}


def centred_by_projection(
    model: AcousticModel, speakers: dict[str, Speaker]
) -> tuple[AcousticModel, dict[str, Speaker]]:
    """Move what the speakers' transforms share into a recogniser's projection and means.

    No likelihood changes but for a constant. This does the work of MLLT, and makes the identity
    the average transform, as the prior of a new speaker's transform assumes.
    """
    if model.projection is None or not speakers:
        return model, speakers
    matrices = np.array([speaker.transforms[0].matrices for speaker in speakers.values()])
    mean = matrices.mean(axis=(0, 1))
    shared, bias = mean[:, :-1], mean[:, -1]
    matrices[..., :-1] @= np.linalg.inv(shared)
    matrices[..., -1] -= bias
    moved = model.with_mixtures([replace(model.mixtures, means=model.mixtures.means - bias)])
    own = (Speaker((Transforms(each),)) for each in matrices)
    return replace(moved, projection=shared @ model.projection), dict(
        zip(speakers, own, strict=True)
    )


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
    speech, and a voice is listened to.
    """
    gaussians, columns = gaussians_of(model), []
    for n, column in enumerate(zip(*map(transforms_of, speakers.values()), strict=True)):
        mean = np.mean([own.inverse().matrices for own in column], axis=0)
        gaussians[n] = Transforms(mean).moved(gaussians[n])
        last = np.eye(mean.shape[2])[-1:]
        columns.append([Transforms(mean @ np.vstack([own.matrices[0], last])) for own in column])
    moved = (speaker_of(row, len(model.streams)) for row in zip(*columns, strict=True))
    return with_gaussians(model, gaussians), dict(zip(speakers, moved, strict=True))

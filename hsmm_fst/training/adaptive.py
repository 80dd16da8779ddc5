"""Speaker-adaptive training: a transform per speaker, and Gaussians for transformed frames."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hsmm_fst.adaptation.regression import RegressionTree
from hsmm_fst.base.parallel import Workers
from hsmm_fst.model.speaker import Speaker, Transforms
from hsmm_fst.training.data import Example, TrainingSet
from hsmm_fst.training.expectation import Expectation, Tally

_FRAMES_PER_SPEAKER = 1000, 20_000  # that make a transform worth having, and that are enough
_FEWEST_SPEAKERS = 3
_SPEAKERS_PER_TASK = 8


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


def _fit(expectation: Expectation, speakers: Sequence[Sequence[Example]]) -> list[Speaker]:
    model, found = expectation.model, []
    trees = [
        RegressionTree.grow(s.mixtures, model.nonspeech_leaves(s.trees), 0) for s in model.streams
    ]
    for examples in speakers:
        statistics = [tree.statistics() for tree in trees]
        for posteriors in expectation.posteriors(examples, Tally()):
            for n, (stream, own) in enumerate(zip(model.streams, statistics, strict=True)):
                own.add(posteriors.observations[:, stream.columns], *posteriors.members(n))
        transforms = (
            Transforms(tree.matrices(own)[-1:]) for tree, own in zip(trees, statistics, strict=True)
        )
        found.append(Speaker(tuple(transforms)))
    return found


def speaker_transforms(
    expectation: Expectation, data: TrainingSet, workers: Workers
) -> dict[str, Speaker]:
    """One fMLLR transform for each stream of each speaker."""
    groups = by_speaker(data)
    samples = [part.sample(_FRAMES_PER_SPEAKER[1]).examples for part in groups.values()]
    tasks = [
        samples[i : i + _SPEAKERS_PER_TASK] for i in range(0, len(samples), _SPEAKERS_PER_TASK)
    ]
    fitted = (one for some in workers.map(partial(_fit, expectation), tasks) for one in some)
    return dict(zip(groups, fitted, strict=True))

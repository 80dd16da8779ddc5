"""A model for one speaker, from best paths through that speaker's utterances."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from hsmm_fst.adaptation.rate import estimate_stretch
from hsmm_fst.adaptation.regression import LEAST_FRAMES, RegressionTree
from hsmm_fst.features.deltas import is_voiced
from hsmm_fst.graph.labels import STATE_END, Labels
from hsmm_fst.model.acoustic import PIECE, AcousticModel
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.scorer import Emission, MixtureScorer
from hsmm_fst.model.speaker import Speaker, Transforms
from hsmm_fst.search.components import component_posteriors

ENOUGH_FRAMES = 60_000  # of speech; more would only take time and memory
_ROUNDS = 3  # each shares the frames among Gaussians anew


class Evidence(NamedTuple):
    """An utterance divided into states."""

    static: np.ndarray  # (frames, coefficients)
    pdf: np.ndarray  # (states,), or (states, streams)
    length: np.ndarray  # (states,) in frames
    duration_row: np.ndarray | None  # (states,); an unrolled graph does not keep them

    @classmethod
    def of_path(
        cls,
        static: np.ndarray,
        labels: Labels,
        taken: np.ndarray,
        frames: np.ndarray,
        folded: bool = True,
    ) -> "Evidence":
        """`taken` holds the input labels of a path's arcs, and `frames` is `BestPath.frames`."""
        taken, length = taken[taken > 0], np.diff(frames)[taken > 0]
        whole = folded and bool((labels.boundary[taken] >= STATE_END).all())
        return cls(static, labels.pdf[taken], length, labels.table[taken] if whole else None)


class Searched(Protocol):
    def evidence(self) -> Evidence: ...


M = TypeVar("M", bound=AcousticModel)
R = TypeVar("R", bound=Searched)


def two_passes(
    model: M,
    search: Callable[[M], list[R]],
    first_pass: Callable[[M], list[R]] | None = None,
) -> tuple[M, list[R]]:
    """Search one speaker's utterances, adapt to the paths found, and search again.

    Returns the model of the last search, and its results. `first_pass` may be a cheaper search.
    """
    found = (first_pass or search)(model)
    adapted = fit_speaker(model, (each.evidence() for each in found))
    return adapted, found if adapted is model and first_pass is None else search(adapted)


def fit_speaker(model: M, utterances: Iterable[Evidence]) -> M:
    """The model with transforms and a speaking rate for these utterances.

    With too little speech it is returned as it is. An adapted model is adapted afresh.
    """
    silent = [model.nonspeech_leaves(stream.trees) for stream in model.streams]
    vectors, leaves, lasted, expected = [], [], [np.zeros(0)], [np.zeros(0)]
    for static, pdf, length, duration_row in utterances:
        pdf = pdf.reshape(len(length), len(silent))
        used = ~silent[0][pdf[:, 0]]
        used &= np.cumsum(length * used) <= ENOUGH_FRAMES
        frames = np.repeat(used, length)
        pieces = model.pieces(static)
        for first, piece in zip(range(0, len(frames), PIECE), pieces, strict=False):
            vectors.append(piece[np.flatnonzero(frames[first : first + PIECE])])
        leaves.append(np.repeat(pdf[used], length[used], axis=0))
        if duration_row is not None:
            lasted.append(length[used])
            expected.append(model.durations.mean[duration_row[used]])
    if sum(map(len, leaves)) < LEAST_FRAMES:
        return model
    x, pdfs = np.concatenate(vectors), np.concatenate(leaves)
    transforms = (
        _fit_stream(s.canonical or s.mixtures, silent[n], x[:, s.columns], pdfs[:, n])
        for n, s in enumerate(model.streams)
    )
    stretch = estimate_stretch(np.concatenate(lasted), np.concatenate(expected))
    return replace(model, speaker=Speaker(tuple(transforms), stretch))


def _fit_stream(
    mixtures: Mixtures, silent: np.ndarray, x: np.ndarray, pdfs: np.ndarray
) -> Transforms:
    """CSMAPLR for frames `x` that are known to belong to the mixtures `pdfs`."""
    voiced = is_voiced(x)
    x, pdfs = x[voiced], pdfs[voiced]
    tree, transforms = RegressionTree.grow(mixtures, silent, len(x)), None
    for _ in range(_ROUNDS):
        scorer_for = MixtureScorer([Emission(slice(None), mixtures, transforms)])
        statistics = tree.statistics()
        for first in range(0, len(x), PIECE):
            piece, own = x[first : first + PIECE], pdfs[first : first + PIECE]
            frames, weights = np.arange(len(own), dtype=np.int32), np.ones(len(own))
            statistics.add(piece, *component_posteriors(scorer_for(piece), own, frames, weights))
        transforms = tree.transforms(statistics)
    assert transforms is not None
    return transforms

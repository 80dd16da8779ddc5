"""A model for one speaker, from best paths through that speaker's utterances."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hsmm_fst.adaptation.rate import estimate_stretch
from hsmm_fst.adaptation.regression import LEAST_FRAMES, RegressionTree
from hsmm_fst.graph.labels import STATE_END, Labels
from hsmm_fst.model.model import Model
from hsmm_fst.model.phones import NOISE
from hsmm_fst.search.scorer import MixtureScorer
from hsmm_fst.search.shares import share_out

_ROUNDS = 3  # each shares the frames among Gaussians anew


class Evidence(NamedTuple):
    """An utterance divided into states."""

    static: np.ndarray  # (frames, coefficients)
    pdf: np.ndarray  # (states,)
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


def silent_mixtures(model: Model) -> np.ndarray:
    return model.output_trees.leaves_before(NOISE + 1)


def with_transforms(model: Model, tree: RegressionTree, transforms: np.ndarray) -> Model:
    distinct, number = np.unique(transforms, axis=0, return_inverse=True)
    mixtures = replace(
        tree.mixtures,
        regression_class=number.ravel()[tree.regression_class],
        log_jacobians=np.linalg.slogdet(distinct[:, :, :-1])[1],
    )
    return replace(model, mixtures=mixtures, canonical=None, transforms=distinct)


def _stretch(model: Model, utterances: Sequence[Evidence]) -> float:
    lasted, expected = [np.zeros(0)], [np.zeros(0)]
    speech = ~silent_mixtures(model)
    for utterance in utterances:
        if utterance.duration_row is not None:
            lasted.append(utterance.length[speech[utterance.pdf]])
            expected.append(model.durations.mean[utterance.duration_row[speech[utterance.pdf]]])
    return estimate_stretch(np.concatenate(lasted), np.concatenate(expected))


def fit_speaker(model: Model, utterances: Sequence[Evidence]) -> Model:
    """The model with transforms and a speaking rate for these utterances.

    With too little speech it is returned as it is. An adapted model is adapted afresh.
    """
    speech = ~silent_mixtures(model)
    spoken = sum(u.length[speech[u.pdf]].sum() for u in utterances)
    if spoken < LEAST_FRAMES:
        return model
    mixtures = replace(model.canonical or model.mixtures, regression_class=None, log_jacobians=None)
    tree = RegressionTree.grow(mixtures, ~speech, spoken)
    plain = replace(model, mixtures=mixtures, canonical=None, transforms=None)
    x = np.concatenate([plain.observations(u.static)[: u.length.sum()] for u in utterances])
    pdfs = np.concatenate([np.repeat(u.pdf, u.length) for u in utterances])
    x, pdfs = x[speech[pdfs]], pdfs[speech[pdfs]]
    frames, adapted = np.arange(len(x), dtype=np.int32), plain
    for _ in range(_ROUNDS):
        scorer = MixtureScorer(adapted.mixtures)(adapted.transformed(x))
        statistics = tree.statistics()
        statistics.add(x, *share_out(scorer, pdfs, frames, np.ones(len(x))))
        adapted = with_transforms(plain, tree, tree.transforms(statistics))
    return replace(adapted, stretch=_stretch(model, utterances))

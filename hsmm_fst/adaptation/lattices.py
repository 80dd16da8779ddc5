"""The second estimate of a speaker's transforms, from the lattices of the adapted search.

That search makes far fewer errors than the first, and its posteriors discount those that remain,
so they can support more regression classes. The lattices are then scored again, which takes a
small part of the time that another search would.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hsmm_fst.adaptation.driver import ENOUGH_FRAMES, AdaptOptions, M, adapt_to_speaker
from hsmm_fst.adaptation.posteriors import StatePosteriors
from hsmm_fst.adaptation.regression import Regression
from hsmm_fst.base.weights import Weights
from hsmm_fst.features.extraction import FeatureItem
from hsmm_fst.lattice.acoustic import FrameLattice
from hsmm_fst.lattice.sweeps import arc_posteriors
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.search.decoder import BestPath

_SECOND = AdaptOptions(
    Regression(frames_per_class=750, parent_prior=1000), iterations=1, refine=True
)


def is_reestimated(model: AcousticModel, items: Sequence[FeatureItem]) -> bool:
    """Whether a second estimate is due. The lattice of a long recording would fill the memory."""
    short = all(item.frames <= ENOUGH_FRAMES for item in items)
    return model.reestimates and model.speaker is not None and short


def reestimated(
    model: M, found: Sequence[tuple[np.ndarray, BestPath]], pdf: np.ndarray, weights: Weights
) -> tuple[M, list[BestPath]]:
    """The model with new transforms, and the paths with their lattices scored by it.

    `found` holds each utterance's static features and the result of searching it with `model`.
    `pdf` gives the distribution of each label of the graph. The speaking rate stays.
    """
    lattices = [FrameLattice.of(p.lattice, pdf) if p.lattice else None for _, p in found]

    def posteriors(_: M) -> Iterator[StatePosteriors]:
        for (static, _path), own in zip(found, lattices, strict=True):
            if own:
                occupancies = own.occupancies(arc_posteriors(own.lattice, weights))
                yield StatePosteriors(static, own.pdfs[:, None], own.frames, occupancies)

    speaker = adapt_to_speaker(model, posteriors, _SECOND).speaker
    model = replace(model, speaker=speaker and replace(speaker, stretch=model.stretch))
    scorer_for = model.scorer()
    return model, [
        replace(path, lattice=own.rescored(map(scorer_for, model.pieces(static)))) if own else path
        for (static, path), own in zip(found, lattices, strict=True)
    ]

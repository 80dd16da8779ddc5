"""The log-likelihood of every output distribution at every frame of an utterance."""

import numpy as np

from hsmm_fst.features.extraction import FeatureItem
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.scorer import all_scores


def log_likelihoods(model: AcousticModel, item: FeatureItem) -> tuple[str, np.ndarray]:
    """The id and the matrix (frames, output distributions) of an utterance."""
    scorers = map(model.scorer(), model.pieces(item.load()))
    return item.utterance.id, np.concatenate([*map(all_scores, scorers)])

"""Transforms cross into another language by a mapping of states (Oura 2010, section 8.2)."""

import numpy as np
from scipy.special import logit

from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.speaker import Transforms

_BATCH = 1024  # states whose divergences are held at once


def nearest_states(output: Mixtures, via: Mixtures) -> np.ndarray:
    """For each Gaussian of `output`, that of `via` with the least symmetric KL divergence.

    These are equations 8.1 to 8.3, whose logarithms cancel. With voiced weights v and w, the two
    directions count v and w times, and (v − w)(logit v − logit w) is added for the choice of space.
    """
    centre, found = via.means.mean(axis=0), []
    (moments, natural, voiced), theirs = (_terms(each, centre) for each in (output, via))
    for first in range(0, len(moments), _BATCH):
        own = slice(first, first + _BATCH)
        divergence = moments[own] @ theirs[1].T + natural[own] @ theirs[0].T
        if output.voiced is not None:
            v, w = voiced[own, None], theirs[2]
            divergence += (v - w) * (logit(v) - logit(w))
        found.append(divergence.argmin(axis=1))
    return np.concatenate(found)


def _terms(gaussians: Mixtures, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows m and n for which m_i · n_j = v_i KL(i ‖ j), and the voiced weights v."""
    mean, variance = gaussians.means - centre, gaussians.variances
    voiced = np.ones(len(mean)) if gaussians.voiced is None else gaussians.voiced
    log_volume, one = np.log(variance).sum(axis=1), np.ones(len(mean))
    moments = np.column_stack([variance + mean**2, mean, one, -log_volume - mean.shape[1]])
    constant = (mean**2 / variance).sum(axis=1) + log_volume
    natural = np.column_stack([1 / variance, -2 * mean / variance, constant, one])
    return voiced[:, None] * moments / 2, natural, voiced


def carried(transforms: Transforms, via: Mixtures, output: Mixtures) -> Transforms:
    """The transforms of `via`'s Gaussians for those of `output` (section 8.2.3)."""
    return Transforms(transforms.matrices, transforms.classes(via)[nearest_states(output, via)])

"""Component posteriors: from the occupancy of a mixture to that of its Gaussians."""

import math

import numpy as np

from hsmm_fst.base.kernels import kernel
from hsmm_fst.base.lanes import LANES
from hsmm_fst.model.scorer import Scorer, score

LEAST_POSTERIOR = 1e-4  # of a frame; a Gaussian with less learns nothing from it
_SURELY_REACHED = -6.0  # the log share that some member of any mixture under 400 must exceed


def component_posteriors(
    scorer: Scorer, pdfs: np.ndarray, frames: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Divide posteriors of mixtures, in frame order, among their members: (members, frames, γ)."""
    pdfs, frames = (np.ascontiguousarray(column, np.int32) for column in (pdfs, frames))
    room, used = 2 * len(pdfs) + 64, -1
    while used < 0:
        room *= 4
        posteriors = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room)
        used = _component_posteriors(scorer, pdfs, frames, weights, *posteriors)
    return posteriors[0][:used], posteriors[1][:used], posteriors[2][:used]


@kernel
def _component_posteriors(
    scorer: Scorer,
    pdfs: np.ndarray,
    frames: np.ndarray,
    weights: np.ndarray,
    members: np.ndarray,
    member_frames: np.ndarray,
    posteriors: np.ndarray,
) -> int:
    """Return how many of the last three arrays' places are used, or -1 if they are too few."""
    used, least = 0, math.log(LEAST_POSTERIOR)
    for i in range(len(pdfs)):
        if weights[i] < LEAST_POSTERIOR:
            continue
        pdf, frame, begin, total = pdfs[i], frames[i], used, 0.0
        if used + scorer.offsets[pdf + 1] > len(members) + scorer.offsets[pdf]:
            return -1
        whole = score(scorer, pdf, frame)
        floor = min(least - math.log(weights[i]), _SURELY_REACHED)
        for member in range(scorer.offsets[pdf], scorer.offsets[pdf + 1]):
            own = scorer.gaussian_scores[scorer.gaussian[member] * LANES + frame % LANES]
            part = own + scorer.log_weights[member] - whole
            if part > floor:
                members[used], member_frames[used], posteriors[used] = member, frame, math.exp(part)
                total, used = total + posteriors[used], used + 1
        for j in range(begin, used):
            posteriors[j] *= weights[i] / total
    return used

"""From the occupancy of a mixture to that of its members."""

import math

import numpy as np

from hsmm_fst.base.kernels import compiled, kernel
from hsmm_fst.base.lanes import LANES
from hsmm_fst.search.scorer import Scorer, score

_LEAST_SHARE = 1e-4  # of a frame; a Gaussian with less learns nothing from it
_SURELY_REACHED = -6.0  # the log share that some member of any mixture under 400 must exceed


@compiled
def share_out(
    scorer: Scorer, pdfs: np.ndarray, frames: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Divide posteriors of mixtures, in frame order, among their members: (members, frames, γ)."""
    room = 0
    for pdf in pdfs:
        room += scorer.offsets[pdf + 1] - scorer.offsets[pdf]
    shares = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room)
    used = _share_out(scorer, pdfs, frames, weights, *shares)
    return shares[0][:used], shares[1][:used], shares[2][:used]


@kernel
def _share_out(
    scorer: Scorer,
    pdfs: np.ndarray,
    frames: np.ndarray,
    weights: np.ndarray,
    members: np.ndarray,
    member_frames: np.ndarray,
    shares: np.ndarray,
) -> int:
    used, least = 0, math.log(_LEAST_SHARE)
    for i in range(len(pdfs)):
        if weights[i] < _LEAST_SHARE:
            continue
        pdf, frame, begin, total = pdfs[i], frames[i], used, 0.0
        whole = score(scorer, pdf, frame)
        floor = min(least - math.log(weights[i]), _SURELY_REACHED)
        for member in range(scorer.offsets[pdf], scorer.offsets[pdf + 1]):
            own = scorer.gaussian_scores[scorer.gaussian[member] * LANES + frame % LANES]
            part = own + scorer.log_weights[member] - whole
            if part > floor:
                members[used], member_frames[used], shares[used] = member, frame, math.exp(part)
                total, used = total + shares[used], used + 1
        for j in range(begin, used):
            shares[j] *= weights[i] / total
    return used

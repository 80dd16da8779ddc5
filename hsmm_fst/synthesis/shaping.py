"""What a text asks of a sentence beyond its labels: styles, lengths of pauses, and rises."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

_GLIDE = np.hanning(13)[1:-1] / 6  # frames in which one style passes into the next
_RISE_SECONDS = 0.3  # of voiced speech at the usual speed
_ABOVE_MEDIAN, _LEAST_RISE = 6.0, 3.0  # semitones, at the end of a rise


@dataclass(frozen=True, eq=False)
class Shaping:
    styles: np.ndarray  # (labels, 3): each label's `Style`
    pauses: Mapping[int, float]  # the seconds that some labels last
    rises: Sequence[range]  # the labels of each yes-no question

    def with_pauses(self, durations: np.ndarray, per_second: float) -> np.ndarray:
        """A pause is lengthened in its middle state, and shortened in all of them."""
        for label, seconds in self.pauses.items():
            frames, own = round(seconds * per_second), durations[label]
            if frames >= own.sum():
                own[len(own) // 2] += frames - own.sum()
            else:
                own[:] = np.diff(np.rint(own.cumsum() * frames / own.sum()), prepend=0)
        return durations

    def volume(self, frames: np.ndarray) -> np.ndarray:
        """Each frame's gain as a natural logarithm, given each label's number of frames."""
        return np.log(_glided(10 ** (self.styles[:, 2] / 20), frames) + 1e-12)

    def semitones(self, log_f0: np.ndarray, frames: np.ndarray, per_second: float) -> np.ndarray:
        """How far each frame's F0 moves. `log_f0` is −∞ where unvoiced.

        Corpora of read speech have too few questions to learn from, so their end is lifted onto a
        rising curve. Frames that are above the curve, in a voice that did learn to ask, stay.
        """
        shift, starts = _glided(self.styles[:, 1], frames), np.cumsum([0, *frames])
        for labels in self.rises:
            span = np.arange(starts[labels.start], starts[labels.stop])
            if len(voiced := span[np.isfinite(log_f0[span])]) < 2:
                continue
            own = log_f0[voiced] * 12 / np.log(2)
            count = min(max(round(_RISE_SECONDS * per_second), 2), len(own))
            start = own[-count]
            end = max(np.median(own) + _ABOVE_MEDIAN, start + _LEAST_RISE)
            curve = start + (end - start) * np.sin(np.linspace(0, np.pi / 2, count)) ** 2
            shift[voiced[-count:]] += np.maximum(curve - own[-count:], 0)
        return shift


def _glided(values: np.ndarray, frames: np.ndarray) -> np.ndarray:
    return np.convolve(np.pad(values.repeat(frames), len(_GLIDE) // 2, "edge"), _GLIDE, "valid")

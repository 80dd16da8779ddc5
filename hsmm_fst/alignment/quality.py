"""How far to trust an alignment: its misfit to the sound, and how odd its durations are."""

import numpy as np

from hsmm_fst.alignment.records import Quality
from hsmm_fst.alignment.scores import PAUSE_MISFIT, Scores
from hsmm_fst.alignment.search import StatePath
from hsmm_fst.features.smoothing import moving_average
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.phones import NOISE

_MISFIT = 0.12  # above these, an utterance is flagged
# The mean of a few phones varies more: over s seconds it may reach 0.2 / √s, up to 0.3.
_BRIEF_MISFIT, _MOST_MISFIT = 0.2, 0.3
_STRETCH_MISFIT, _STRETCH = 0.18, 2.0  # in any stretch of so many seconds
_SURPRISE = 3.0
_WORD_MISFIT, _WORD_SURPRISE = 0.2, 5.0  # above these, a word is suspect


class Confidence:
    """Confidence measures for one path.

    Silence and spoken noise say nothing about the words, and do not count.
    """

    def __init__(self, model: AcousticModel, path: StatePath, scores: Scores) -> None:
        self._features, self._path = model.features, path
        self._lengths = np.diff(path.frames)
        self._spoken = path.phone > NOISE
        spreads = np.diff(np.append(0, scores.spread.cumsum())[path.frames])
        self._misfit = (path.acoustic / spreads.clip(1e-6)).clip(0, 1)
        self._surprise = path.surprise
        self._silence_misfit = scores.silence_misfit.clip(0, 1)

    def word(self, visits: slice) -> tuple[float | None, float | None, bool]:
        """The misfit per frame, the surprise per state, and whether they make the word suspect."""
        spoken = self._spoken[visits]
        if not spoken.any():
            return None, None, False
        lengths = self._lengths[visits] * spoken
        misfit = float(self._misfit[visits] @ lengths / lengths.sum())
        surprise = float(self._surprise[visits][spoken].mean())
        suspect = misfit > _WORD_MISFIT or surprise > _WORD_SURPRISE
        return round(misfit, 3), round(surprise, 2), suspect

    def utterance(self, start: float, unspoken: bool) -> Quality:
        spoken, pause, misfits = (
            np.repeat(values, self._lengths)
            for values in (self._spoken, self._path.pause, self._misfit)
        )
        heard = pause & (self._silence_misfit > PAUSE_MISFIT)
        misfits = np.where(heard, self._silence_misfit, misfits * spoken)
        misfit = float(misfits.sum() / max((spoken | heard).sum(), 1))
        shift = self._features.frame_shift
        stretches = moving_average(misfits, round(_STRETCH / shift), "constant")
        worst = int(stretches.argmax())
        surprise = float(self._surprise @ self._spoken / max(self._spoken.sum(), 1))
        seconds = max((spoken | heard).sum(), 1) * shift
        limit = np.clip(_BRIEF_MISFIT / np.sqrt(seconds), _MISFIT, _MOST_MISFIT)
        flags = {
            "mismatch": misfit > limit,
            "local-mismatch": misfit <= limit and stretches[worst] > _STRETCH_MISFIT,
            "unspoken-words": unspoken,
            "durations": surprise > _SURPRISE,
            "no-known-word": not spoken.any() and not pause.all(),
        }
        return Quality(
            round(misfit, 3),
            round(abs(float(stretches[worst])), 3),
            round(start + self._features.boundary(worst), 2),
            round(surprise, 2),
            round(float(heard.sum() * shift), 2),
            tuple(name for name, raised in flags.items() if raised),
        )

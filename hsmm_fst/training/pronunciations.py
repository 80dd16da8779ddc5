"""Pronunciation and pause probabilities from alignments (Chen, Xu, Wu, Povey and Khudanpur, 2015).

With n(w) the count of a pronunciation, and each estimate smoothed by a few imagined counts,

    p(w) = n(w) / the largest n of its word
    p(pause | w) = n(w, pause) / n(w)
    after_pause(w) = n(pause, w) / Σ_v n(v, w) p(pause | v), and likewise after_word(w)
"""

import numpy as np

from hsmm_fst.model.pronunciations import PronunciationModel
from hsmm_fst.text.lexicon import Lexicon, Pronunciation, Silence
from hsmm_fst.training.data import TrainingSet
from hsmm_fst.training.expectation import Posteriors

_PRONUNCIATION_PRIOR, _PAUSE_PRIOR, _FACTOR_PRIOR = 1.0, 4.0, 4.0  # the imagined counts
_RARE = 3  # pronunciations heard at most so often stand for those never heard
_RARE_PRIOR = 20.0  # words that pause as the average one does, for a vocabulary with none rare
_DIGITS = 3  # decimals that are kept


class PronunciationStatistics:
    """For each utterance, the pronunciations said and the posterior of a pause after each."""

    def __init__(self) -> None:
        self.said: list[np.ndarray] = []
        self.paused: list[np.ndarray] = []

    def add(self, posteriors: Posteriors) -> None:
        graph = posteriors.phones
        last = np.flatnonzero(graph.ending)
        visits = posteriors.durations.reshape(len(graph.ending), -1, posteriors.durations.shape[1])
        visits, place = visits[last, 0, 1:].sum(axis=1), graph.word[last]
        keys = place.astype(np.int64) << 32 | graph.pronunciation[last]
        keys, number = np.unique(keys, return_inverse=True)
        totals = np.bincount(number, visits)
        pauses = np.bincount(number, visits * (graph.ending[last] == 1))
        kept = totals > 0.5  # of a word's rival pronunciations and readings, at most one
        self.said.append(keys[kept] & 0xFFFFFFFF)
        self.paused.append(pauses[kept] / totals[kept])

    def merge(self, other: "PronunciationStatistics") -> None:
        self.said += other.said
        self.paused += other.paused

    def silences(self, size: int) -> tuple[np.ndarray, float]:
        """A `Silence` as a row for each of `size` pronunciations, and a new word's probability."""
        said, paused = np.concatenate(self.said), np.concatenate(self.paused)
        counts = np.bincount(said, minlength=size)
        # Rare words are mostly content words, which far more often come before a pause.
        rare, average = paused[counts[said] <= _RARE], (paused.sum() + 1) / (len(paused) + 2)
        usual = (rare.sum() + _RARE_PRIOR * average) / (len(rare) + _RARE_PRIOR)
        pause = (np.bincount(said, paused, size) + _PAUSE_PRIOR * usual) / (counts + _PAUSE_PRIOR)
        following = np.concatenate([own[1:] for own in self.said])
        seen = np.concatenate([own[:-1] for own in self.paused])
        expected = pause[np.concatenate([own[:-1] for own in self.said])]
        factors = (
            (np.bincount(following, real, size) + _FACTOR_PRIOR)
            / (np.bincount(following, foreseen, size) + _FACTOR_PRIOR)
            for real, foreseen in ((seen, expected), (1 - seen, 1 - expected))
        )
        table = np.column_stack([pause.clip(max=0.99), *factors]).clip(min=0.01)
        return table, float(np.clip(usual, 0.01, 0.99))

    def estimate(self, data: TrainingSet) -> PronunciationModel:
        lexicon = data.lexicon
        assert lexicon is not None
        counts = np.bincount(np.concatenate(self.said), minlength=len(lexicon.probability))
        silences, usual = self.silences(len(counts))
        rows, spelt, heard = silences.round(_DIGITS).tolist(), lexicon.spelt(data.phones), {}
        for number, word in enumerate(data.words[1:], 1):
            variants = range(*lexicon.first_variant[number : number + 2])
            if most := counts[variants].max():
                shares = (counts[variants] + _PRONUNCIATION_PRIOR) / (most + _PRONUNCIATION_PRIOR)
                shares = shares.round(_DIGITS).clip(min=10**-_DIGITS)
                heard[word] = tuple(
                    Pronunciation(spelt[variant], share, Silence(*rows[variant]))
                    for variant, share in zip(variants, shares.tolist(), strict=True)
                )
        return PronunciationModel(Lexicon(heard), Silence(round(usual, _DIGITS)))

"""Global variance (Toda and Tokuda 2007): how much each parameter varies within a sentence."""

from dataclasses import replace
from typing import Any

import numpy as np

from hsmm_fst.features.deltas import is_voiced
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.trees import from_preorder
from hsmm_fst.synthesis.model import GV_STRENGTH, VoiceModel, VoiceStream
from hsmm_fst.training.expectation import Posteriors
from hsmm_fst.voices.features import LOG_F0, SPECTRUM

_PAUSES = ("pau", "sil", "sp", "brth", "h#")  # as front ends call them, beside phone 0
# A contour of F0 that is partly wrong gets worse by being enlarged.
_STRENGTHS = {SPECTRUM: GV_STRENGTH, LOG_F0: 0.4}
_LEAST_FRAMES = 40  # a shorter sentence says little about the variance


class VarianceStatistics:
    """Each sentence's variance of the spectrum and of log F0, outside its pauses."""

    def __init__(self, model: AcousticModel) -> None:
        self._states, self._parts = model.states, model.features.parts[:2]
        self.pauses = sorted({model.phones[0], *set(_PAUSES).intersection(model.phones)})
        self._silent = np.isin(model.phones, self.pauses)
        self.found: list[list[np.ndarray]] = [[] for _ in self._parts]

    def add(self, posteriors: Posteriors) -> None:
        spoken = posteriors.weights * ~self._silent[posteriors.phone(self._states)]
        x = posteriors.static
        x = x[np.bincount(posteriors.frames, spoken, len(x)) > 0.5]
        columns = np.cumsum([part.coefficients for part in self._parts])
        for found, own in zip(self.found, np.split(x, columns, axis=1), strict=False):
            if len(own := own[is_voiced(own)]) >= _LEAST_FRAMES:
                found.append(own.var(axis=0, dtype=float))

    def merge(self, other: "VarianceStatistics") -> None:
        for ours, theirs in zip(self.found, other.found, strict=True):
            ours += theirs

    def given_to(self, voice: VoiceModel) -> VoiceModel:
        """A newly trained voice with this global variance, at the usual strengths."""
        streams: dict[str, Any] = {
            name: replace(voice.streams[name], gv=gv, gv_strength=_STRENGTHS[name])
            for name, gv in self._estimates().items()
        }
        return replace(voice, gv_off=tuple(f"*-{name}+*" for name in self.pauses), **streams)

    def adapted(self, voice: VoiceModel) -> VoiceModel:
        """With new targets. Which streams have global variance, and how much, is the voice's."""
        streams: dict[str, Any] = {
            name: replace(voice.streams[name], gv=gv)
            for name, gv in self._estimates().items()
            if voice.streams[name].gv is not None
        }
        return replace(voice, **streams)

    def _estimates(self) -> dict[str, VoiceStream]:
        """A Gaussian over the sentences, for each stream that had any."""
        estimates = {}
        for part, found in zip(self._parts, self.found, strict=True):
            if found:
                mean = np.mean(found, axis=0)[None]
                variance = np.maximum(np.var(found, axis=0), mean**2 / 100)
                estimates[part.name] = VoiceStream(from_preorder([-1]), mean, variance)
        return estimates

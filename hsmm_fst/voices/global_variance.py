"""Global variance (Toda and Tokuda 2007): how much each parameter varies within a sentence."""

from dataclasses import replace

import numpy as np

from hsmm_fst.features.deltas import is_voiced
from hsmm_fst.model.model import Model
from hsmm_fst.synthesis.model import GV_STRENGTH, Stream, VoiceModel, single_leaves
from hsmm_fst.training.expectation import Posteriors

_PAUSES = ("pau", "sil", "sp", "brth", "h#")  # as front ends call them, beside phone 0
_STRENGTHS = GV_STRENGTH, 0.4  # a contour that is partly wrong gets worse by being enlarged
_LEAST_FRAMES = 40  # a shorter sentence says little about the variance


class VarianceStatistics:
    """Each sentence's variance of the spectrum and of log F0, outside its pauses."""

    def __init__(self, model: Model) -> None:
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
        streams = {}
        for part, found, strength in zip(self._parts, self.found, _STRENGTHS, strict=True):
            if found:
                mean = np.mean(found, axis=0)[None]
                gv = Stream(single_leaves(), mean, np.maximum(np.var(found, axis=0), mean**2 / 100))
                streams[part.name] = replace(getattr(voice, part.name), gv=gv, gv_strength=strength)
        return replace(voice, gv_off=tuple(f"*-{name}+*" for name in self.pauses), **streams)

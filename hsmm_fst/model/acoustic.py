"""The acoustic model: an HSMM for each context, with one or more output streams."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.deltas import splice, with_deltas
from hsmm_fst.model.contexts import PHONE, Attributes
from hsmm_fst.model.durations import Durations, Limits
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.phones import NOISE, SILENCE
from hsmm_fst.model.pronunciations import PronunciationModel
from hsmm_fst.model.scorer import Emission, MixtureScorer, Scorer
from hsmm_fst.model.speaker import Speaker
from hsmm_fst.model.streams import OutputStream
from hsmm_fst.model.trees import Forest, find_leaves, monophone_trees

PIECE = 2048  # frames of a long recording that are scored at once


def observations(
    static: np.ndarray, features: FeatureConfig, projection: np.ndarray | None
) -> np.ndarray:
    """The vectors that Gaussians see: statics with deltas, or spliced frames projected."""
    if projection is None:
        return with_deltas(static, features)
    context = projection.shape[1] // static.shape[1] // 2
    return splice(static, context) @ projection.T.astype(np.float32)


@dataclass(frozen=True, eq=False, repr=False)
class AcousticModel:
    """How phones sound and how long they last. It has no lexicon."""

    features: FeatureConfig
    attributes: Attributes  # of a context
    streams: tuple[OutputStream, ...]
    duration_trees: Forest
    durations: Durations
    pause_probability: float = 0.5  # of silence after a word
    limits: Limits = Limits()  # the default for graphs
    projection: np.ndarray | None = None  # (dimension, spliced dimension): LDA, then MLLT
    # Phones that take no phonetic context, have geometric durations and say nothing of a speaker
    nonspeech: tuple[int, ...] = (SILENCE, NOISE)
    monophones: Mixtures | None = None  # by phone and state, on deltas; they time alignments
    speaker: Speaker | None = None  # to whom the model has been adapted
    training: dict[str, Any] = field(default_factory=dict)  # facts for `info`
    pronunciations: PronunciationModel | None = None  # for graphs, in place of `pause_probability`
    reestimates: bool = False  # whether decoding estimates a speaker's transforms a second time

    @property
    def phones(self) -> tuple[str, ...]:
        return self.attributes[PHONE].values

    @property
    def states(self) -> int:
        return self.duration_trees.roots.shape[1]

    @property
    def output_trees(self) -> Forest:
        """Those of a recogniser, which has one stream."""
        (stream,) = self.streams
        return stream.trees

    @property
    def mixtures(self) -> Mixtures:
        """The speaker-independent ones of a recogniser, which has one stream."""
        (stream,) = self.streams
        return stream.mixtures

    @property
    def distributions(self) -> int:
        return len(self.mixtures)

    @property
    def timing(self) -> tuple[float, float]:
        boundary = self.features.boundary
        return (boundary(1001) - boundary(1)) / 1000, boundary(0)

    @property
    def adaptive(self) -> bool:
        """Whether a second pass, adapted to each speaker, is the default."""
        return self.streams[0].canonical is not None and self.speaker is None

    @property
    def stretch(self) -> float:
        return self.speaker.stretch if self.speaker else 1.0

    @property
    def reach(self) -> int:
        """How many frames on each side go into an observation."""
        if self.projection is None:
            return max(stream.reach for stream in self.features.parts)
        return self.projection.shape[1] // self.features.static_dimension // 2

    def observations(
        self, static: np.ndarray, first: int = 0, end: int | None = None
    ) -> np.ndarray:
        """The vectors of the frames first:end, before any speaker's transforms."""
        before, end = min(first, self.reach), len(static) if end is None else end
        near = static[first - before : end + self.reach]
        return observations(near, self.features, self.projection)[before : before + end - first]

    def pieces(self, static: np.ndarray) -> Iterator[np.ndarray]:
        """The observations a piece at a time, so that memory does not grow with the recording."""
        return (self.observations(static, t, t + PIECE) for t in range(0, len(static), PIECE))

    def scorer(self) -> MixtureScorer:
        """What gives the log-likelihoods of observations, for the model's speaker if it has one."""
        counted = {part.name: part.aligns for part in self.features.parts}
        emissions = [Emission(s.columns, s.mixtures, None, counted[s.name]) for s in self.streams]
        for n, transforms in enumerate(self.speaker.transforms if self.speaker else ()):
            own = self.streams[n].canonical or self.streams[n].mixtures
            emissions[n] = emissions[n]._replace(mixtures=own, transforms=transforms)
        return MixtureScorer(emissions)

    def with_mixtures(self, mixtures: Iterable[Mixtures]) -> Self:
        """With these as the speaker-independent mixtures of its streams."""
        pairs = zip(self.streams, mixtures, strict=True)
        return replace(self, streams=tuple(replace(s, mixtures=new) for s, new in pairs))

    def monophone_model(self) -> Self | None:
        """With the context-free outputs that a triphone model keeps. Its durations are as ours."""
        if self.monophones is None:
            return None
        trees = monophone_trees(self.attributes, self.states)
        stream = OutputStream(self.streams[0].name, 0, trees, self.monophones)
        return replace(self, streams=(stream,), projection=None, speaker=None, monophones=None)

    def leaves(self, contexts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A recogniser's output distributions and duration rows, each as (contexts, states)."""
        return find_leaves(self.output_trees, contexts), find_leaves(self.duration_trees, contexts)

    def nonspeech_leaves(self, trees: Forest) -> np.ndarray:
        return trees.leaves_of(self.nonspeech)

    def fingerprint(self) -> str:
        """A digest of what a graph takes from the model. Adapting the Gaussians keeps it."""
        digest = hashlib.sha256(json.dumps(self.phones).encode())
        for trees in (*(stream.trees for stream in self.streams), self.duration_trees):
            for array in (trees.roots, trees.question, trees.children, trees.answers):
                digest.update(array.tobytes())
        digest.update(self.durations.log_p.tobytes())
        return digest.hexdigest()[:32]


@dataclass(frozen=True)
class GaussianScores:
    """The `Decodable` of one utterance's static features. `scorer` is the model's."""

    model: AcousticModel
    scorer: MixtureScorer
    static: np.ndarray

    def pieces(self) -> Iterator[Scorer]:
        return map(self.scorer, self.model.pieces(self.static))

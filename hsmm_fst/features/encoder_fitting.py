"""Principal components of an encoder's layers, from a few minutes of the training data.

They make the cache, and every pass over it, several times smaller than whole layers would.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.parallel import Workers
from hsmm_fst.corpus.utterance import Utterance
from hsmm_fst.features.cache import cached_features
from hsmm_fst.features.config import FeatureConfig, FittedEncoder
from hsmm_fst.features.encoder import network_of
from hsmm_fst.features.normalisation import speech_frames
from hsmm_fst.formats.archives import read_matrix
from hsmm_fst.formats.audio import open_audio

_SECONDS, _EXCERPT = 240.0, 10.0  # in all, and at most in one piece
_PROBES = 200  # utterances whose lengths are looked at


def _excerpts(utterances: Sequence[Utterance]) -> Iterator[tuple[Utterance, float]]:
    """Short pieces, with their seconds, that cover utterances from all over the corpus."""
    for whole in utterances[:: len(utterances) // _PROBES + 1]:
        end = whole.end or 0.0
        if whole.end is None and whole.audio:
            with suppress(InputError), open_audio(whole.audio) as recording:
                end = recording.seconds
        for n, start in enumerate(np.arange(whole.start, end, _EXCERPT).tolist()):
            stop = min(start + _EXCERPT, end)
            yield replace(whole, id=f"{whole.id}-{n}", start=start, end=stop), stop - start


def _sample(utterances: Sequence[Utterance]) -> list[Utterance]:
    pieces = list(_excerpts(utterances))
    share = _SECONDS / max(sum(seconds for _, seconds in pieces), _SECONDS)
    marks = np.ceil(np.arange(len(pieces) + 1) * share)
    return [pieces[i][0] for i in np.flatnonzero(np.diff(marks))]


def with_fitted_encoder(
    utterances: Sequence[Utterance], config: FeatureConfig, folder: Path, workers: Workers
) -> FeatureConfig:
    """Settings that name an encoder, completed with its layers, digest and components.

    Only speech counts, and each excerpt loses its mean, which tells of the speaker and the channel.
    """
    assert config.encoder is not None
    name, network = config.encoder.name, network_of(config.encoder)
    name, width = os.path.abspath(name) if os.path.isdir(name) else name, network.width
    whole = FittedEncoder(name, network.layers, width, network.digest, np.eye(width, dtype="f4"))
    _, refs = cached_features(_sample(utterances), replace(config, encoder=whole), folder, workers)
    scatter = np.zeros((width, width))
    for raw in map(read_matrix, refs.values()):
        states = raw[speech_frames(raw, config)[0], -width:].astype(float)
        states -= states.mean(axis=0)
        scatter += states.T @ states
    basis = np.linalg.eigh(scatter)[1][:, ::-1][:, : config.encoder.components]
    fitted = replace(whole, components=basis.shape[1], basis=np.array(basis, np.float32, order="C"))
    return replace(config, encoder=fitted)

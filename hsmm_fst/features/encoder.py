"""Features from a pretrained encoder: cepstra, then principal components of some of its layers."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import soxr

from hsmm_fst.base.errors import InputError, require, require_extra
from hsmm_fst.base.parallel import available_cores
from hsmm_fst.features.analysis import Analysis, without_digital_silence
from hsmm_fst.features.config import EncoderConfig, FeatureConfig, FittedEncoder
from hsmm_fst.features.encoder_files import EncoderFiles
from hsmm_fst.formats.audio import FULL_SCALE

if TYPE_CHECKING:
    from hsmm_fst.features.ctc_networks import CtcNetwork
    from hsmm_fst.features.networks import Encoder

MOVED = "HSMM_FST_ENCODER"  # the variable that says where a trained model's encoder is now
_WINDOW = 20.0  # seconds that the encoder hears at once
_MARGIN = 0.1  # the share of a window, at each inner end, that is only context


def network_of(encoder: EncoderConfig) -> "Encoder":
    """Load an encoder. That of a trained model must have the weights that it was trained on."""
    require_extra("an encoder needs PyTorch and transformers", "torch", "transformers")
    from hsmm_fst.features.networks import load_network

    if not isinstance(encoder, FittedEncoder):
        return load_network(encoder.name, encoder.layers)
    name = os.environ.get(MOVED) or encoder.name
    try:
        network = load_network(name, encoder.layers, encoder.digest)
        if network.digest != encoder.digest or network.width != len(encoder.basis):
            raise InputError("has other weights or settings than the model was trained on", name)
    except InputError as error:
        raise InputError(f"{error}. {MOVED} may name a copy of the model's encoder") from None
    return network


@contextmanager
def running(encoder: EncoderConfig | None) -> Iterator[None]:
    """Surrounds the analysis of a corpus, so that a fault in the encoder is told first."""
    if encoder is None:
        yield
        return
    network_of(encoder)
    from hsmm_fst.features.networks import threads_kept

    with threads_kept():
        yield


def hidden_states(
    network: "Encoder | CtcNetwork", blocks: Iterable[np.ndarray]
) -> Iterator[np.ndarray]:
    """The network's frames, a window at a time, for samples at its own rate.

    Windows overlap, and a frame comes from one in which it has context on both sides.
    """
    size = min(int(_WINDOW * network.rate / network.stride), network.most_frames)
    margin, pending, first = max(int(_MARGIN * size), 1), np.empty(0, np.float32), 0
    for block in blocks:
        pending = np.concatenate([pending, block])
        while len(pending) > size * network.stride:
            yield network(pending[: size * network.stride])[first : size - margin]
            pending, first = pending[(size - 2 * margin) * network.stride :], margin
    yield network(pending)[first:]


def encode(network: "Encoder", blocks: Iterable[np.ndarray], config: FeatureConfig) -> np.ndarray:
    """Raw features (frames, static dimension) of float32 blocks at the configured rate.

    The encoder hears those same samples, so a narrow-band model never hears a wider band. Its
    frames are interpolated linearly at the centres of the cepstra's windows.
    """
    assert isinstance(config.encoder, FittedEncoder)
    analysis, basis = Analysis(config.cepstral), config.encoder.basis
    cepstra = [np.empty((0, config.cepstral.static_dimension), np.float32)]

    def heard() -> Iterator[np.ndarray]:
        resampler = soxr.ResampleStream(config.rate, network.rate, 1, dtype="float32")
        for block in blocks:
            cepstra.append(analysis.accept(block))
            block = without_digital_silence(block, config) / np.float32(FULL_SCALE)
            yield block if config.rate == network.rate else resampler.resample_chunk(block)
        yield resampler.resample_chunk(np.empty(0, np.float32), last=True)

    components = np.concatenate([states @ basis for states in hidden_states(network, heard())])
    require(np.isfinite(components).all(), "the encoder gave NaN or infinity; check its weights")
    raw = np.pad(np.concatenate(cepstra), ((0, 0), (0, basis.shape[1])))
    centres = np.arange(len(raw)) * config.shift_samples + config.window_samples / 2
    places = (centres * network.rate / config.rate - network.offset) / network.stride
    for target, column in zip(raw.T[-basis.shape[1] :], components.T, strict=True):
        target[:] = np.interp(places, np.arange(len(column)), column)
    return raw


@dataclass(frozen=True)
class CtcAnalyser:
    """An `Analyser` whose features are the log-probabilities of a CTC network."""

    name: str
    dates: tuple[int, ...]  # so that a feature cache notices new weights
    threads: int = 1

    @classmethod
    def of(cls, name: str, jobs: int) -> "CtcAnalyser":
        return cls(name, EncoderFiles(name).dates(), jobs)

    def __call__(self, _: object, blocks: Iterable[np.ndarray]) -> np.ndarray:
        network = ctc_network(self.name)
        network.threads = min(self.threads, available_cores())
        samples = (block / np.float32(FULL_SCALE) for block in blocks)
        scores = np.concatenate([*hidden_states(network, samples)])
        require(not np.isnan(scores).any(), "the network gave NaN; check its weights")
        return np.maximum(scores, np.finfo(np.float32).min)


def ctc_network(name: str) -> "CtcNetwork":
    require_extra("running a network needs PyTorch and transformers", "torch", "transformers")
    from hsmm_fst.features.ctc_networks import load_ctc_network

    return load_ctc_network(name)

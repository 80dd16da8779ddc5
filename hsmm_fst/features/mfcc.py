"""Kaldi's MFCCs (`--dither=0 --use-energy=false`), for a block of frames at once.

kaldi-native-fbank supplies the window and the filters. Its own extractor hands over one frame
per Python call and takes twice as long, so it serves as the oracle in the tests.
"""

import kaldi_native_fbank as knf
import numpy as np

from hsmm_fst.features.config import FeatureConfig

_PRE_EMPHASIS = np.float32(0.97)
_LIFTER = 22


def filter_count(config: FeatureConfig) -> int:
    return max(23, config.cepstral.static_dimension)


def lifter(coefficients: int) -> np.ndarray:
    """The factor by which each coefficient is scaled."""
    return 1 + _LIFTER / 2 * np.sin(np.pi * np.arange(coefficients) / _LIFTER)


class Mfcc:
    def __init__(self, config: FeatureConfig) -> None:
        framing, bank = knf.FrameExtractionOptions(), knf.MelBanksOptions()
        framing.samp_freq = config.rate
        # The half sample survives the library's rounding down in single precision.
        framing.frame_length_ms = 1000 * (config.window_samples + 0.5) / config.rate
        bank.num_bins = bins = filter_count(config)
        self.window = np.array(knf.FeatureWindowFunction(framing).window, np.float32)
        self._size = 1 << (config.window_samples - 1).bit_length()
        self._filters = np.array(knf.MelBanks(bank, framing).get_matrix().T, np.float32, order="C")
        self._filters *= self._size**2  # undoes the FFT's scaling
        order = np.arange(config.static_dimension)
        cosines = np.cos(np.pi / bins * np.outer(np.arange(bins) + 0.5, order))
        scale = np.sqrt(np.where(order, 2, 1) / bins)
        self._transform = (cosines * scale * lifter(len(order))).astype(np.float32)

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        """(frames, samples), each with zero mean, to (frames, coefficients)."""
        emphasised = frames.copy()
        emphasised[:, 1:] -= _PRE_EMPHASIS * frames[:, :-1]
        emphasised[:, 0] *= 1 - _PRE_EMPHASIS
        padded = np.zeros((len(frames), self._size), np.float32)
        np.multiply(emphasised, self.window, out=padded[:, : frames.shape[1]])
        # Only with whole rows and a scaling does NumPy take several at once, in single precision.
        spectrum = np.fft.rfft(padded, norm="forward")
        energies = (spectrum.real**2 + spectrum.imag**2) @ self._filters
        return np.log(np.maximum(energies, np.finfo(np.float32).eps)) @ self._transform

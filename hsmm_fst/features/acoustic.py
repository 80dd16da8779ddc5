"""The features that a voice is trained on: mel-cepstra, log F0 and band aperiodicity."""

import dataclasses
import itertools

import numpy as np

from hsmm_fst.base.errors import InputError
from hsmm_fst.features.aperiodicity import band_aperiodicity
from hsmm_fst.features.deltas import UNVOICED
from hsmm_fst.features.envelope import PERIODS, mel_cepstra, spectra
from hsmm_fst.features.f0 import track_f0
from hsmm_fst.features.mcep import all_pass_constant

_UNVOICED_F0 = 300.0  # sets the window of a frame without F0, at 10 ms
_DITHER = 0.5  # makes digital silence look like the quietest real recording
_BLOCK = 128  # frames, whose spectra stay in the processor's cache


@dataclasses.dataclass(frozen=True)
class AcousticConfig:
    """How a speaker's recordings are analysed. `for_rate` gives the usual choices."""

    rate: int
    shift: int  # samples between frames
    order: int  # there are order + 1 mel-cepstra
    alpha: float  # the all-pass constant
    f0_floor: float  # Hz
    f0_ceiling: float
    band_edges: tuple[float, ...]  # of the aperiodicity's bands, in Hz from 0 to rate / 2

    def __post_init__(self) -> None:
        if not 8000 <= self.rate <= 48000:
            raise InputError(f"a voice needs a rate of 8000 to 48000 Hz, not {self.rate}")
        if not 20 <= self.f0_floor < self.f0_ceiling <= 1500:
            raise InputError(
                f"F0 cannot range from {self.f0_floor:g} to {self.f0_ceiling:g} Hz; "
                "give a floor and a higher ceiling between 20 and 1500"
            )
        if self.shift < 1 or self.order < 1 or not abs(self.alpha) < 1:
            raise InputError("shift and order must be positive, and alpha between -1 and 1")
        edges = self.band_edges
        rising = all(low < high for low, high in itertools.pairwise(edges))
        if not (edges and rising and edges[0] == 0 and edges[-1] == self.rate / 2):
            raise InputError(f"band_edges must rise from 0 to {self.rate / 2:g} Hz")

    @classmethod
    def for_rate(cls, rate: int, f0_range: tuple[float, float]) -> "AcousticConfig":
        """40 mel-cepstra and 5 bands every 5 ms; `f0.find_f0_range` gives the speaker's range."""
        unit = min(1000.0, rate / 16)
        edges = (0.0, unit, 2 * unit, 4 * unit, (6 if rate < 32000 else 8) * unit, rate / 2)
        alpha = round(all_pass_constant(rate), 3)
        floor, ceiling = map(float, f0_range)
        return cls(rate, round(rate / 200), 39, alpha, floor, ceiling, edges)


def analyse_speech(samples: np.ndarray, config: AcousticConfig) -> np.ndarray:
    """Samples on the scale ±32768 to float32 features, frame t centred on sample t × shift.

    The columns are the mel-cepstra, then the natural log of F0, then each band's aperiodicity in
    dB. An unvoiced frame has `UNVOICED` for log F0, and an aperiodicity of 0, which is all noise.
    """
    rate, order = config.rate, config.order
    f0 = track_f0(samples, rate, config.shift, config.f0_floor, config.f0_ceiling)
    noise = np.random.default_rng(0).standard_normal(len(samples), np.float32)
    samples = np.asarray(samples, np.float32) + _DITHER * noise
    size = 1 << int(PERIODS * rate / min(config.f0_floor, _UNVOICED_F0)).bit_length()
    edges = np.array(config.band_edges) / rate
    features = np.zeros((len(f0), order + 1 + len(edges)), np.float32)
    features[:, order + 1] = np.log(f0, out=np.full(len(f0), UNVOICED), where=f0 > 0)
    for first in range(0, len(f0), _BLOCK):
        frames = np.arange(first, min(first + _BLOCK, len(f0)))
        centres, voiced = frames * config.shift, f0[frames] > 0
        periods = rate / np.where(voiced, f0[frames], _UNVOICED_F0)
        spectrum = spectra(samples, centres, periods, size)
        features[frames, : order + 1] = mel_cepstra(spectrum, periods, order, config.alpha)
        features[frames[voiced], order + 2 :] = band_aperiodicity(
            samples, centres[voiced], periods[voiced], spectrum[voiced], edges
        )
    return features

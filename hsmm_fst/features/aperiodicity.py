"""Band aperiodicity: how much of a frame the periods before and after it fail to predict.

Let X be a frame's spectrum and M the mean of the spectra one period earlier and later. Steady
changes of level, F0 and formants cancel in M, so they do not pass for noise. If a share p of a
band's power is periodic, M holds all of that and half of the noise, and their coherence is

    |Σ X M*|² / (Σ |X|² Σ |M|²) = 2 p² / (1 + p).
"""

import numpy as np

from hsmm_fst.base.kernels import compiled
from hsmm_fst.features.envelope import PERIODS, spectra

_LEAST = 1e-4  # of the power is noise: −40 dB


def band_aperiodicity(
    samples: np.ndarray,
    centres: np.ndarray,
    periods: np.ndarray,
    spectrum: np.ndarray,
    edges: np.ndarray,
) -> np.ndarray:
    """The noise's share of each band in dB, (frames, bands), for voiced frames and their `spectra`.

    `edges` are in cycles a sample, from 0 to 0.5.
    """
    size, steps = 2 * spectrum.shape[1] - 2, np.round(periods).astype(int)
    earlier, later = (spectra(samples, centres + step, periods, size) for step in (-steps, steps))
    bins = np.round(edges * size).astype(int)
    coherence = _coherence(earlier, spectrum, later, (periods - steps) / size, bins)
    # Noise alone reaches 1 / (independent bins), and a Hann window leaves about half independent.
    chance = np.minimum(2 / np.outer(PERIODS * periods, np.diff(edges)), 0.5)
    coherence = np.maximum((coherence - chance) / (1 - chance), 0)
    periodic = (coherence + np.sqrt(coherence * (coherence + 8))) / 4
    return 10 * np.log10(np.maximum(1 - periodic, _LEAST))


@compiled
def _coherence(
    earlier: np.ndarray, now: np.ndarray, later: np.ndarray, delays: np.ndarray, edges: np.ndarray
) -> np.ndarray:
    """The coherence above. `delays` holds each period's fraction of a sample, in cycles a bin."""
    result = np.empty((len(now), len(edges) - 1))
    for t in range(len(now)):
        turn, phasor = np.exp(2j * np.pi * delays[t]), 1 + 0j
        for band in range(len(edges) - 1):
            cross, own, other = 0j, 1e-9, 1e-9
            for k in range(edges[band], edges[band + 1]):
                mean = earlier[t, k] * phasor.conjugate() + later[t, k] * phasor
                cross += now[t, k] * mean.conjugate()
                own += now[t, k].real ** 2 + now[t, k].imag ** 2
                other += mean.real**2 + mean.imag**2
                phasor *= turn
            result[t, band] = (cross.real**2 + cross.imag**2) / (own * other)
    return result

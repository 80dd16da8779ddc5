"""Mixed excitation (Yoshimura and others, 2001): pulses and noise, each through its own filter."""

import numpy as np

from hsmm_fst.base import lanes
from hsmm_fst.base.kernels import kernel
from hsmm_fst.synthesis.generation import Tracks
from hsmm_fst.synthesis.model import VoiceModel

_HALF_FILTER = 0.002  # seconds
_HALF_PULSE, _PHASES = 8, 32  # samples; places between two samples at which a pulse can fall
_OFFSETS = np.arange(-_HALF_PULSE, _HALF_PULSE + 1) - np.linspace(0, 1, _PHASES + 1)[:, None]
_PULSES = np.sinc(_OFFSETS) * np.cos(np.pi / 2 * _OFFSETS / (_HALF_PULSE + 1)) ** 2


def band_filters(model: VoiceModel) -> np.ndarray:
    """Complex taps (bands, odd length) that pass each band of aperiodicity.

    The real parts add up to an impulse. The imaginary parts pass the same bands in quadrature.
    """
    half = round(_HALF_FILTER * model.rate)
    edges = np.clip(np.array([0, *model.band_edges[1:-1], model.rate]) / model.rate, 0, 0.5)
    cycles = edges[:, None] * np.arange(-half, half + 1)
    below = 2 * edges[:, None] * np.sinc(cycles) * np.exp(1j * np.pi * cycles)
    return np.diff(below, axis=0) * np.hanning(2 * half + 3)[1:-1]


def amplitudes(aperiodicity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the pulses and of the noise in each band, whose powers add up to 1."""
    noise = 10 ** (np.minimum(aperiodicity, 0) / 20)
    return np.sqrt(1 - noise**2), noise


def excite(model: VoiceModel, tracks: Tracks, random: np.random.Generator) -> np.ndarray:
    """A sentence's excitation, of unit power, as float32."""
    bounds = np.rint(np.arange(len(tracks.f0) + 1) * model.frame_shift).astype(np.int64)
    if tracks.aperiodicity is not None:
        bands = band_filters(model).real
        pulse_taps, noise_taps = (gains @ bands for gains in amplitudes(tracks.aperiodicity))
    else:
        pulse_taps = np.ones((len(tracks.f0), 1)) if tracks.low_pass is None else tracks.low_pass
        noise_taps = -pulse_taps
        noise_taps[:, noise_taps.shape[1] // 2] += 1
    half = noise_taps.shape[1] // 2
    noise_taps[tracks.f0 == 0] = np.arange(2 * half + 1) == half

    margin = max(half, _HALF_PULSE + 1) + lanes.LANES
    noise = random.standard_normal(bounds[-1] + 2 * margin, np.float32)
    pulses, mixed = np.zeros_like(noise), np.zeros_like(noise)
    _place_pulses(tracks.f0 / model.rate, bounds + margin, _PULSES, pulses)
    taps = np.stack([pulse_taps[:, ::-1], noise_taps[:, ::-1]], axis=-1)
    _mix(pulses, noise, np.ascontiguousarray(taps, np.float32), bounds + margin, mixed)
    return mixed[margin:-margin]


@kernel
def _place_pulses(
    frequency: np.ndarray, bounds: np.ndarray, shapes: np.ndarray, out: np.ndarray
) -> None:
    """Add a pulse train of unit power and no mean; `frequency` is in cycles a sample, by frame.

    Pulses fall between samples, as rounding their times would make a high voice rough.
    """
    phase = 1.0
    for t in range(len(frequency)):
        here = frequency[t]
        if here == 0:
            phase = 1.0
            continue
        for n in range(bounds[t], bounds[t + 1]):
            place = (n - bounds[t]) / (bounds[t + 1] - bounds[t]) - 0.5
            near = frequency[max(t - 1, 0) if place < 0 else min(t + 1, len(frequency) - 1)]
            step = here + abs(place) * (near - here) if near > 0 else here
            root = np.sqrt(step)
            out[n] -= root
            if phase + step > 1:
                shape = int((1 - phase) / step * _PHASES + 0.5)
                for k in range(shapes.shape[1]):
                    out[n + k - _HALF_PULSE] += shapes[shape, k] / root
                phase -= 1
            phase += step


@kernel
def _mix(
    pulses: np.ndarray, noise: np.ndarray, taps: np.ndarray, bounds: np.ndarray, out: np.ndarray
) -> None:
    """out[n] = Σₖ taps[t, k] · (pulses, noise)[n + k − half] for the samples n of each frame t."""
    frames, length, _ = taps.shape
    for t in range(frames):
        for n in range(bounds[t], bounds[t + 1], lanes.LANES):  # the next frame mends any overrun
            periodic = aperiodic = lanes.splat(0.0)
            for k in range(length):
                tap, source = 2 * (t * length + k), n + k - length // 2
                periodic = lanes.fma(lanes.repeat(taps, tap), lanes.load(pulses, source), periodic)
                aperiodic = lanes.fma(
                    lanes.repeat(taps, tap + 1), lanes.load(noise, source), aperiodic
                )
            lanes.store(out, n, lanes.add(periodic, aperiodic))

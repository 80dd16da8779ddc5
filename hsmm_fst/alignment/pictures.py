"""Pictures of an alignment and of a phone's durations."""

import math
from collections.abc import Sequence
from functools import reduce
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hsmm_fst.base.errors import require
from hsmm_fst.formats.audio import open_audio
from hsmm_fst.formats.textgrid import Tier
from hsmm_fst.model.acoustic import AcousticModel

_WINDOW, _COLUMNS, _RANGE = 0.006, 3000, 65.0  # seconds, at most so many, dB: a broad band
_RATE = 16_000  # the highest that is drawn
_USUAL, _LONGEST = 10.0, 120.0  # seconds in one picture


def alignment_figure(
    audio: Path, tiers: Sequence[Tier], start: float | None, end: float | None
) -> Figure:
    """The recording from `start` to `end`; by default, the first stretch that the tiers label."""
    if start is None:
        start = max(min((each.start for each in tiers[0].intervals), default=0) - 0.3, 0)
    if end is None:
        last = max((each.end for each in tiers[0].intervals if each.end > start), default=math.inf)
        end = min(start + _USUAL, last + 0.3)
    with open_audio(audio) as recording:
        end, rate = min(end, recording.seconds), min(recording.rate, _RATE)
        require(
            0.01 <= end - start <= _LONGEST,
            f"--start and --end must mark 0.01 to {_LONGEST:g} s of {audio}, "
            f"which lasts {recording.seconds:.2f} s",
        )
        samples = np.concatenate(list(recording.blocks(rate, start, end)))
    return spectrogram(samples, rate, start, tiers)


def spectrogram(samples: np.ndarray, rate: int, start: float, tiers: Sequence[Tier]) -> Figure:
    """The samples, which begin `start` seconds into the recording, above the tiers."""
    end, size = start + len(samples) / rate, round(_WINDOW * rate)
    padded = np.pad(np.diff(samples, prepend=samples[0]), size // 2 + 1)
    centres = np.linspace(0, len(samples) - 1, _COLUMNS).astype(int)
    spectra = np.fft.rfft(padded[centres[:, None] + np.arange(size)] * np.hanning(size), 512)
    levels = 20 * np.log10(np.abs(spectra.T) + 1e-3)

    width = float(np.clip(3 * (end - start), 7, 60))
    figure = Figure((width, 2.4 + 0.35 * len(tiers)), layout="constrained")
    figure.get_layout_engine().set(h_pad=0.01, hspace=0)  # type: ignore[union-attr, call-arg]
    rows = figure.subplots(1 + len(tiers), sharex=True, height_ratios=[6, *[1] * len(tiers)])
    floor = max(levels.max() - _RANGE, 0.0)
    extent = start, end, 0, rate / 2000
    rows[0].imshow(levels, "Greys", vmin=floor, vmax=floor + _RANGE, origin="lower", extent=extent)
    rows[0].set(aspect="auto", ylabel="kHz", xlim=(start, end))
    for axes, tier in zip(rows[1:], tiers, strict=True):
        shown = [each for each in tier.intervals if each.end > start and each.start < end]
        axes.vlines([time for each in shown for time in each[:2]], 0, 1, linewidth=0.8)
        for first, last, text in shown:
            middle = (max(first, start) + min(last, end)) / 2
            axes.text(middle, 0.5, text[:40], ha="center", va="center", size=9, parse_math=False)
        axes.set(yticks=[], ylim=(0, 1))
        axes.set_ylabel(tier.name[:40], rotation=0, ha="right", va="center", parse_math=False)
    for axes in rows[:-1]:
        axes.tick_params(bottom=False)
    rows[-1].set_xlabel("seconds")
    return figure


def _state_durations(model: AcousticModel, phone: int, state: int) -> np.ndarray:
    """The training counts, the fitted p(d) and the geometric p(d), each for d = 0…width.

    A state has a distribution for each class of contexts, and these are mixed as in training.
    """
    trees, durations = model.duration_trees, model.durations
    nodes = trees.preorder(trees.roots[phone, state])
    rows = np.unique(trees.children[nodes[trees.question[nodes] < 0]])
    counts, leave = durations.counts[rows, 1:], 1 / np.maximum(durations.mean[rows, None], 1)
    occupancy = counts.sum(axis=1) + 1e-6
    curves = np.exp(durations.log_p[rows]), leave * (1 - leave) ** np.arange(counts.shape[1])
    mixed = (occupancy @ (p / p.sum(axis=1, keepdims=True)) / occupancy.sum() for p in curves)
    seen = ~durations.memoryless[rows] @ counts  # a geometric state does not count its lengths
    return np.pad([seen, *mixed], ((0, 0), (1, 0)))


def _panel(axes: Axes, model: AcousticModel, title: str, curves: Sequence[np.ndarray]) -> None:
    counts, fitted, geometric = curves
    step = 1000 * model.features.frame_shift
    if counts.any():
        times = step * np.arange(len(counts))
        axes.bar(times, counts / counts.sum(), step, color="0.8", label="seen")
        title += f", {counts.sum():,.0f} times"
    times = step * np.arange(1, len(fitted))
    axes.plot(times, fitted[1:], label=f"fitted: {model.durations.family}")
    axes.plot(times, geometric[1:], "--", label="geometric")
    axes.set(xlabel="ms", xlim=(0, step * (2 + np.searchsorted(geometric.cumsum(), 0.99))))
    axes.set_title(title, size=10, parse_math=False)


def phone_durations(model: AcousticModel, phone: str, seconds: Sequence[float] = ()) -> Figure:
    """A panel for each state, and one for the whole phone, with its `seconds` if they are given.

    The whole phone's curves are those of a sum of independent states.
    """
    states = [_state_durations(model, model.phones.index(phone), s) for s in range(model.states)]
    curves = [reduce(np.convolve, (state[row] for state in states)) for row in (1, 2)]
    frames = np.rint(np.array(seconds) / model.features.frame_shift).astype(int)
    whole = [np.bincount(frames.clip(0, len(curves[0]))), *curves]
    figure = Figure((2.8 * (len(states) + 1), 2.8), layout="constrained")
    panels = figure.subplots(1, len(states) + 1)
    _panel(panels[0], model, phone, whole)
    for number, (axes, state) in enumerate(zip(panels[1:], states, strict=True), 1):
        _panel(axes, model, f"state {number}", list(state))
    panels[0].set_ylabel("probability")
    panels[-1].legend(frameon=False, fontsize=9)
    return figure

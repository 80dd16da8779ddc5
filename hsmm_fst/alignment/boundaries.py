"""The expected time of each boundary on a path, which is nearer the truth than the likeliest.

Three things are added to the search's own scores. Monophones are heard beside the triphones, which
learn a part of their neighbours' sound. Boundaries between phones are drawn to where the spectrum
changes fast. And a phone beside a pause gives up the frames in which it has died away.
"""

import math

import numpy as np

from hsmm_fst.alignment.scores import Scores
from hsmm_fst.alignment.search import StatePath
from hsmm_fst.base.kernels import kernel
from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.mfcc import lifter
from hsmm_fst.features.normalisation import decibels
from hsmm_fst.model.acoustic import PIECE, AcousticModel
from hsmm_fst.model.durations import Tables
from hsmm_fst.model.phones import NOISE, PAUSE, SILENCE
from hsmm_fst.model.scorer import Scorer, score

_REACH = 0.12  # seconds by which a boundary may move
_ACOUSTIC_SCALE = 10.0  # per second; neighbouring frames are far from independent
_CHANGE_WEIGHT, _CHANGE_TIME = 4.0, 0.02  # and the seconds on each side that are compared
_FADED, _FADED_COST = (10.0, 20.0), 200.0  # dB below a phone's peak, and the cost per second
_LEAST_PAUSE = 1.5  # frames, at either end
_SKIP_COST = 5.0  # of a state that takes no time


@kernel
def _add_ratios(
    scorer: Scorer, first: int, starts: np.ndarray, pdf: np.ndarray, ratios: np.ndarray
) -> None:
    """Add log b_pdf[i] − log b_pdf[i + 1] at frame starts[i] + k to ratios[i, k].

    `scorer` has the frames from `first` on.
    """
    for i in range(len(starts)):
        for k in range(ratios.shape[1]):
            frame = starts[i] + k - first
            if 0 <= frame < scorer.length:
                ratios[i, k] += score(scorer, pdf[i], frame) - score(scorer, pdf[i + 1], frame)


def expected_frames(
    frames: np.ndarray, gains: np.ndarray, table: np.ndarray, tables: Tables, skip: np.ndarray
) -> np.ndarray:
    """The posterior means of the boundaries `frames`, of which the first and the last stay.

    Boundary i scores gains[i, k] at frames[i] + k − reach, for `gains` (boundaries, 2 reach + 1).
    Visit i scores log p_table[i](d) for d frames, or skip[i] for none:

        α_{i+1}(t) = gain_{i+1}(t) + log Σ_s exp(α_i(s) + log p_i(t − s)), and β likewise.
    """
    count, width = gains.shape
    sums = np.full((2, count, width), -np.inf)  # α and β, without the boundary's own gain
    sums[0, 0, width // 2] = sums[1, -1, width // 2] = 0.0
    _sum_paths(frames, gains, table, tables, skip, sums, np.empty((2, 2 * width - 1)))
    terms = sums.sum(axis=0) + gains
    weights = np.exp(terms - terms.max(axis=1, keepdims=True))
    return frames + weights @ (np.arange(width) - width // 2) / weights.sum(axis=1)


@kernel
def _sum_paths(
    frames: np.ndarray,
    gains: np.ndarray,
    table: np.ndarray,
    tables: Tables,
    skip: np.ndarray,
    sums: np.ndarray,
    room: np.ndarray,
) -> None:
    """The two recursions of `expected_frames`, from their first values in `sums`."""
    count, width = gains.shape
    log_p, terms = room[0], room[1]
    for back in range(2):
        for step in range(count - 1):
            i = count - 2 - step if back else step
            first, last = tables.offsets[table[i]], tables.offsets[table[i] + 1] - 1
            for k in range(len(log_p)):
                d = frames[i + 1] - frames[i] + k - width + 1
                if d < 1:
                    log_p[k] = skip[i] if d == 0 else -np.inf
                elif first + d - 1 <= last:
                    log_p[k] = tables.log_p[first + d - 1]
                else:
                    log_p[k] = (
                        tables.log_p[last] + (first + d - 1 - last) * tables.log_tail[table[i]]
                    )
            known, new = i + back, i + 1 - back
            for k in range(width):
                best = -np.inf
                for j in range(width):
                    length = width - 1 + (j - k if back else k - j)
                    terms[j] = sums[back, known, j] + gains[known, j] + log_p[length]
                    best = max(best, terms[j])
                total = 0.0
                for j in range(width):
                    if terms[j] > best - 14:
                        total += math.exp(terms[j] - best)
                sums[back, new, k] = best + math.log(total) if total else -np.inf


def spectral_change(static: np.ndarray, features: FeatureConfig) -> np.ndarray:
    """For each boundary between frames, the log distance between the spectra on its two sides."""
    span = max(round(_CHANGE_TIME / features.frame_shift), 1)
    if features.kind == "mfcc":
        count = features.cepstral.static_dimension  # an encoder's features are blurred in time
        static = static[:, :count] / lifter(count)
    elif features.kind == "external":
        static = static / (static.std(axis=0) + 1e-6)
    squares = np.zeros(len(static) + 1)
    for columns in np.array_split(static, -(-static.shape[1] // 16), axis=1):
        sums = np.pad(columns, ((span + 1, span), (0, 0)), "edge").cumsum(axis=0, dtype=float)
        squares += np.square(sums[2 * span :] - 2 * sums[span:-span] + sums[: -2 * span]).sum(1)
    distance = np.sqrt(squares)
    return np.log(distance + 0.1 * distance.mean() + 1e-6)


def _log_ratios(
    model: AcousticModel, path: StatePath, scores: Scores, times: np.ndarray
) -> np.ndarray:
    """By how much the state before each inner boundary fits `times` better than the one after."""
    heard = [(model, path.pdf)]
    if monophones := model.monophone_model():
        heard += [(monophones, path.phone * model.states + np.arange(len(path.pdf)) % model.states)]
    every, starts = np.zeros((len(heard), *times.shape)), times[:, 0].copy()
    for (each, pdf), ratios in zip(heard, every, strict=True):
        scorer_for = each.scorer()
        for first in range(0, len(scores.static), PIECE):
            low, high = starts.searchsorted([first - times.shape[1], first + PIECE])
            scorer = scorer_for(each.observations(scores.static, first, first + PIECE))
            own = pdf[low : high + 1].astype(np.int64)
            _add_ratios(scorer, first, starts[low:high], own, ratios[low:high])
    inside, row = times.clip(0, len(scores.static) - 1), np.minimum(path.phone, NOISE + 1)[:, None]
    noise = (row[:-1] == NOISE) | (row[1:] == NOISE)  # only the first model's lift is known
    ratios = np.where(noise, every[0], every.mean(axis=0))
    return ratios + scores.lift[row[:-1], inside] - scores.lift[row[1:], inside]


def _faded(levels: np.ndarray, path: StatePath, states: int, times: np.ndarray) -> np.ndarray:
    """At the edges of silence, how surely each of `times` is past the end of the phone beside it.

    It is positive where the silence comes first.
    """
    peaks = np.maximum.reduceat(np.append(levels, -np.inf), path.frames[:-1:states]).repeat(states)
    silent, speech = path.phone == SILENCE, path.phone > NOISE
    onset, offset = silent[:-1] & speech[1:], speech[:-1] & silent[1:]
    depth = np.where(onset, peaks[1:], peaks[:-1])[:, None] - levels.take(times, mode="clip")
    return np.interp(depth, _FADED, (0, 1)) * (1 * onset - offset)[:, None]


def between_pauses(model: AcousticModel, path: StatePath) -> StatePath:
    """With a pause that takes no time at each end that has none, for a fading sound to go to."""
    pdf, table = (part[0] for part in model.leaves(np.array([[SILENCE, 0, 0, PAUSE]], np.int32)))
    ends, zeros = model.states * ~path.pause[[0, -1]], np.zeros(model.states)
    pause = pdf, table, zeros + SILENCE, zeros + 1, zeros, zeros, zeros, zeros
    columns = (
        np.concatenate([new[: ends[0]], old, new[: ends[1]]]).astype(old.dtype)
        for new, old in zip(pause, path[2:], strict=True)
    )
    return StatePath(path.complete, np.pad(path.frames, ends, "edge"), *columns)


def timed_boundaries(
    model: AcousticModel, path: StatePath, scores: Scores, tables: Tables
) -> np.ndarray:
    """New values for `path.frames`, which fall between frames. The path is `between_pauses`.

    Only the middle state of a phone must last a frame, so no number of states sets a floor. The
    first and the last pause may vanish.
    """
    if path.pause.all():
        return path.frames
    features, states, shift = model.features, model.states, model.features.frame_shift
    reach = max(round(_REACH / shift), 1)
    times = path.frames[1:-1, None].astype(np.int64) + np.arange(-reach, reach + 1)
    steps = _ACOUSTIC_SCALE * shift * _log_ratios(model, path, scores, times)
    steps += _FADED_COST * shift * _faded(decibels(scores.static, features), path, states, times)
    gains = steps.cumsum(axis=1) - steps
    edges = slice(states - 1, None, states)
    change = spectral_change(scores.static, features)
    change[[0, -1]] = np.median(change[path.frames[::states]])  # a recording may be cut anywhere
    gains[edges] += _CHANGE_WEIGHT * change.take(times[edges], mode="clip")
    optional = (np.arange(len(path.pdf)) % states != states // 2) & (path.phone > NOISE)
    skip = np.where(optional, -_SKIP_COST, -np.inf)
    skip[:states] = skip[-states:] = -_SKIP_COST / states
    gains = np.pad(gains, ((1, 1), (0, 0)))
    frames = expected_frames(path.frames.astype(np.int64), gains, path.table, tables, skip)
    crowded, end = len(path.pdf) > path.frames[-1], path.frames[-1]
    if crowded or frames[states] < _LEAST_PAUSE:
        frames[: states + 1] = 0
    if crowded or end - frames[-1 - states] < _LEAST_PAUSE:
        frames[-1 - states :] = end
    return frames


def frame_pdfs(path: StatePath) -> np.ndarray:
    """The pdf of each frame. Each state gets a whole frame, except in a pause that vanished."""
    frames = path.frames
    kept = ~(path.pause & ((frames[1:] == 0) | (frames[:-1] == frames[-1])))
    place = np.arange(kept.sum() + 1)
    slack = np.rint(np.append(frames[:-1][kept], frames[-1])).astype(np.int64) - place
    whole = np.maximum.accumulate(slack).clip(0, slack[-1]) + place
    return np.repeat(path.pdf[kept], np.diff(whole))

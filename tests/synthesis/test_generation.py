from dataclasses import replace

import numpy as np
import pysptk
import pytest

from hsmm_fst.features.deltas import DYNAMIC, STATIC
from hsmm_fst.synthesis.durations import free_durations, timed_durations
from hsmm_fst.synthesis.generation import Delivery, Generator
from hsmm_fst.synthesis.postfilter import postfiltered
from hsmm_fst.synthesis.trajectories import _steady_factor, generate, restore_variance
from tests.voices import random_labels, random_stream, random_voice

WIDE = ((1.0,), (-0.2, -0.1, 0.0, 0.1, 0.2), (-1.0, 1.0))


def dense_solve(stream, leaves, frames):
    """Weighted least squares, with an equation for each window that finds all its frames."""
    place = {frame: index for index, frame in enumerate(frames)}
    rows, sources = [], []
    for frame, leaf in zip(frames, leaves, strict=True):
        for number, window in enumerate(stream.windows):
            reached = [place.get(frame + k - len(window) // 2) for k in range(len(window))]
            if None not in reached:
                rows.append(np.bincount(reached, window, len(frames)))
                sources.append((leaf, number * stream.dimensions))
    leaf, column = np.array(sources).T
    solved = []
    for d in range(stream.dimensions):
        weights = 1 / stream.variances_of(leaf)[np.arange(len(leaf)), column + d].astype(float)
        weighted = np.array(rows).T * weights
        solved.append(np.linalg.solve(weighted @ rows, weighted @ stream.means[leaf, column + d]))
    return np.transpose(solved)


@pytest.mark.parametrize("windows", [DYNAMIC, WIDE, STATIC])
@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize(("length", "voiced"), [(1, 1), (2, 1), (3, 1), (60, 0.7), (300, 1)])
def test_generation_equals_a_dense_solve(windows, tied, length, voiced):
    random = np.random.default_rng(length)
    stream = random_stream(random, [1, -2], 1.0, windows=windows, tied=tied)
    frames = np.flatnonzero(random.random(length) < voiced)
    leaves = random.integers(len(stream.means), size=len(frames))
    assert (_steady_factor(stream) is not None) == tied
    expected = dense_solve(stream, leaves, frames)
    np.testing.assert_allclose(generate(stream, leaves, frames), expected, atol=1e-7)


def test_a_tied_factor_that_settles_slowly_is_not_repeated():
    random = np.random.default_rng(0)
    stream = random_stream(random, [1], 1.0, tied=True)
    stream = replace(stream, variances=np.array([[1e4, 1, 1]]))
    leaves, frames = random.integers(40, size=300), np.arange(300)
    expected = dense_solve(stream, leaves, frames)
    np.testing.assert_allclose(generate(stream, leaves, frames), expected, atol=1e-6)


def test_global_variance_is_reached_in_speech_and_spares_pauses():
    track = np.random.default_rng(0).normal(3, [1, 2], (2000, 2))
    counted, target = np.arange(2000) >= 100, np.array([4.0, 9.0])
    full = restore_variance(track, target, counted, 1)
    np.testing.assert_allclose(full[counted].var(axis=0), target, rtol=0.01)
    np.testing.assert_allclose(full[counted].mean(axis=0), track[counted].mean(axis=0), atol=0.01)
    assert (full[:95] == track[:95]).all()
    half = restore_variance(track, target, counted, 0.5)
    np.testing.assert_allclose(half[counted].var(axis=0), [2, 6], rtol=0.05)


def test_global_variance_does_not_blow_up_a_short_word():
    track = np.linspace(0, 0.01, 50)[:, None]
    assert np.ptp(restore_variance(track, np.ones(1), np.ones(50, bool), 1)) < 0.015


@pytest.mark.parametrize("speed", [0.2, 0.77, 1.01, 2, 5])
def test_speed_scales_every_phone_without_drift(speed):
    means = np.random.default_rng(0).uniform(1, 6, (300, 5))
    ends = free_durations(means, speed).sum(axis=1).cumsum()
    assert np.abs(ends - means.sum(axis=1).cumsum() / speed).max() <= 0.5


def test_later_phones_make_up_for_one_that_is_too_short_or_untimed():
    means = np.full((4, 5), 3.0)
    durations = timed_durations(means, means, [2.0, None, 41.4, None])
    assert durations.sum(axis=1).cumsum()[[0, 2, 3]].tolist() == [5, 41, 56]


def test_pitch_moves_f0_alone():
    generator, labels = Generator(random_voice()), random_labels()
    plain, high = (generator.tracks(labels, Delivery(pitch=pitch)) for pitch in (0, 12))
    assert 0 < np.mean(plain.f0 > 0) < 1
    np.testing.assert_allclose(high.f0, 2 * plain.f0)
    assert (high.spectrum == plain.spectrum).all()


def test_global_variance_sharpens_a_frame_without_making_it_louder():
    model = random_voice()
    model.spectrum.gv.means[:] *= 4
    generator, labels = Generator(model), random_labels()
    plain, sharp = (
        generator.tracks(labels, Delivery(global_variance=on)).spectrum for on in (False, True)
    )
    assert (sharp.var(axis=0) > 1.5 * plain.var(axis=0)).all()
    counted = np.ones(len(plain), bool)
    counted[:20] = counted[-20:] = False
    levels = [np.log(pysptk.mc2sp(c[counted], 0.42, 512).mean(axis=1)) / 2 for c in (plain, sharp)]
    gained = levels[1] - levels[0]  # only by the scaling of c0, and so in line with it
    assert np.corrcoef(gained[10:-10], plain[counted, 0][10:-10])[0, 1] > 0.9999


def test_global_variance_fades_in_after_a_pause():
    track, counted = (-1.0) ** np.arange(420)[:, None], np.arange(420) >= 20
    gain = (restore_variance(track, np.array([4.0]), counted, 1.0) / track)[:, 0]
    assert (gain[0], gain[-1]) == pytest.approx((1, 2))
    assert np.diff(gain).max() < 0.4


def powers(cepstra):
    return 10 * np.log10(pysptk.mc2sp(np.ascontiguousarray(cepstra), 0.42, 512).mean(axis=1))


def test_the_postfilter_raises_fast_movements_and_keeps_slow_ones_and_the_power():
    seconds, cepstra = np.arange(400) / 200, np.zeros((400, 12))
    for column, hertz in {1: 25, 5: 1, 6: 25}.items():
        cepstra[:, column] = 0.3 * np.sin(2 * np.pi * hertz * seconds)
    sharp = postfiltered(random_voice(postfilter=1.0), cepstra, np.zeros(400, bool))
    gains = sharp[50:-50, [1, 5, 6]].std(axis=0) / cepstra[50:-50, [1, 5, 6]].std(axis=0)
    blurs = np.exp(-0.5 * (2 * np.pi * np.array([25 * 0.0075, 0.0175, 25 * 0.0175])) ** 2)
    np.testing.assert_allclose(gains, 1 + 1.1 * (1 - blurs), rtol=0.01)
    np.testing.assert_allclose(powers(sharp), powers(cepstra), atol=0.1)


def test_the_postfilter_raises_weak_speech_but_not_pauses_or_closures():
    cepstra = np.zeros((80, 12))
    cepstra[:, 0] = np.repeat([0, -30, -60, -30], 20) * np.log(10) / 20
    sharp = postfiltered(random_voice(postfilter=1.0), cepstra, np.arange(80) < 60)
    np.testing.assert_allclose((powers(sharp) - powers(cepstra))[10::20], [0, 6.5, 0, 0], atol=0.01)

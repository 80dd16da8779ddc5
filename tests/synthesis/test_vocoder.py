from dataclasses import replace

import numpy as np
import pysptk
import pytest
import pyworld
from scipy.signal import welch

from hsmm_fst.synthesis.excitation import excite
from hsmm_fst.synthesis.generation import Tracks
from hsmm_fst.synthesis.mlsa import filter_coefficients, mlsa_filter
from hsmm_fst.synthesis.vocoder import vocode
from tests.voices import random_voice


def filtered(excitation, cepstra, alpha=0.42, shift=80):
    return np.concatenate(list(mlsa_filter(excitation, cepstra, alpha, shift)))


def steady(frames=200, f0=0.0, c0=0.0, aperiodicity=None):
    spectrum = np.tile([c0, 0.0], (frames, 1))
    bands = None if aperiodicity is None else np.tile(aperiodicity, (frames, 1))
    return Tracks(np.array([[frames]]), spectrum, np.full(frames, f0), bands)


@pytest.mark.parametrize(("order", "alpha"), [(1, 0.31), (24, 0.42), (39, 0.55), (47, 0.0)])
def test_the_filter_equals_that_of_sptk(order, alpha):
    random = np.random.default_rng(order)
    ends = random.standard_normal((2, order + 1)) / np.arange(1, order + 2)
    cepstra, noise = np.linspace(*ends, 100), random.standard_normal(8000)
    b = pysptk.mc2b(cepstra, alpha)
    np.testing.assert_allclose(filter_coefficients(cepstra, alpha), b, atol=1e-12)
    by_sample = np.array([np.interp(np.arange(8000), 80 * np.arange(100) + 40, c) for c in b.T]).T
    delays = pysptk.mlsadf_delay(order, 5)
    expected = [
        pysptk.mlsadf(x * np.exp(row[0]), row.copy(), alpha, 5, delays)
        for x, row in zip(noise, by_sample, strict=True)
    ]
    assert np.std(filtered(noise, cepstra, alpha) - expected) < 0.003 * np.std(expected)


def test_the_response_is_exact_over_a_range_that_upsets_the_usual_filter():
    cepstrum = np.array([0, 2, 5, 1, -0.5, 0.3, 1])
    expected = np.log(pysptk.mc2sp(cepstrum, 0.42, 4000)) * 10 / np.log(10)
    response = filtered(np.eye(1, 4000)[0], np.tile(cepstrum, (50, 1))).astype(float)
    assert np.ptp(expected) > 130
    error = 20 * np.log10(np.abs(np.fft.rfft(response))) - expected
    assert np.abs(error[expected > expected.max() - 90]).max() < 0.1


@pytest.mark.parametrize(("rate", "f0"), [(8000, 70), (16_000, 333), (22_050, 201), (48_000, 120)])
def test_pulses_have_the_pitch_and_unit_power_at_any_rate(rate, f0):
    model = random_voice(rate=rate, frame_shift=rate / 200)
    pulses = excite(model, steady(f0=f0), np.random.default_rng(0)).astype(float)
    assert len(pulses) == rate
    assert pulses.var() == pytest.approx(1, abs=0.1) and abs(pulses.mean()) < 0.005
    assert np.median(pyworld.dio(pulses, rate, f0_floor=50)[0]) == pytest.approx(f0, rel=0.003)
    power = np.abs(np.fft.rfft(pulses * np.hanning(rate)))[: rate // 3] ** 2
    near_harmonic = (np.arange(len(power)) + 3) % f0 <= 6
    assert power[~near_harmonic].sum() < 1e-3 * power.sum()


def test_each_band_gets_its_share_of_noise():
    tracks = steady(1000, 100.0, aperiodicity=[-20.0, -6.0, 2.0])
    one, two = (excite(random_voice(), tracks, np.random.default_rng(seed)) for seed in (1, 2))
    noise, whole = (
        welch(x, nperseg=32, noverlap=28, detrend=False)[1] / 2 for x in ((one - two) / 2**0.5, one)
    )
    np.testing.assert_allclose(10 * np.log10(noise[[5, 12]]), [-6, 0], atol=0.5)
    np.testing.assert_allclose(10 * np.log10(whole[[5, 12]]), 0, atol=0.5)
    assert welch(one - two, nperseg=160)[1][3] / 4 == pytest.approx(0.01, rel=0.2)


def test_loud_speech_is_turned_down_rather_than_clipped():
    def samples(c0):
        chunks = vocode(random_voice(), steady(c0=c0), np.random.default_rng(0))
        return np.concatenate(list(chunks)).astype(float)

    quiet, loud = samples(7), samples(12)
    assert quiet.std() == pytest.approx(np.exp(7), rel=0.02)
    assert np.abs(loud).max() == 32_000 and np.mean(np.abs(loud) > 31_000) < 0.02
    assert np.corrcoef(quiet, loud)[0, 1] > 0.98


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [30, 1e6])
def test_the_filter_recovers_from_absurd_frames(size):
    tracks = steady(c0=7)
    wild = replace(tracks, spectrum=tracks.spectrum.copy())
    wild.spectrum[20:40] = size
    one, two = (
        np.concatenate(list(vocode(random_voice(), each, np.random.default_rng(0))))
        for each in (tracks, wild)
    )
    assert (one[-2000:] == two[-2000:]).all()

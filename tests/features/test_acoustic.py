"""A voice's features, against signals of known make-up, WORLD and SPTK."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest
import scipy.signal

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.settings import from_table
from hsmm_fst.features.acoustic import AcousticConfig, analyse_speech
from hsmm_fst.features.aperiodicity import band_aperiodicity
from hsmm_fst.features.deltas import UNVOICED
from hsmm_fst.features.envelope import spectra
from hsmm_fst.features.f0 import find_f0_range, track_f0
from hsmm_fst.formats.audio import read_audio

pytestmark = pytest.mark.filterwarnings("ignore:pkg_resources")
RATES = [8000, 16000, 22050, 48000]
INSIDE = slice(12, -12)
SLT = Path(__file__).parents[3] / "shared/corpora/arctic-slt/flac"


def pulses(f0, rate):
    """Equal harmonics of unit power in all, for an F0 given at each sample."""
    harmonics = np.arange(1, int(rate / 2 / f0.max()) + 1)[:, None]
    return np.cos(harmonics * 2 * np.pi * np.cumsum(f0) / rate).sum(0) * np.sqrt(4 * f0 / rate)


def tract(rate):
    """The denominator of a filter with three formants."""
    poles = np.exp(np.pi * np.array([-130 + 1200j, -160 + 3000j, -220 + 5200j]) / rate)
    poles = np.r_[poles, poles.conj()]
    return np.poly(poles).real


def vowel(excitation, rate):
    """The excitation through `tract`, scaled to a gain of 3000 at 0 Hz."""
    return scipy.signal.lfilter([3000 * tract(rate).sum()], tract(rate), excitation)


def glide(centre, rate, seconds=0.5):
    return centre * 2 ** (0.25 * np.sin(2 * np.pi * 2 * np.arange(int(seconds * rate)) / rate))


def noise(length):
    return np.random.default_rng(1).standard_normal(length)


def analysed(samples, rate, f0_range=(70, 350)):
    config = AcousticConfig.for_rate(rate, f0_range)
    features = analyse_speech(np.asarray(samples, np.float32), config)
    assert features.dtype == np.float32
    return features[:, :40], features[:, 40], features[:, 41:], config


def decibels(cepstra, alpha, omega):
    delay = np.exp(-1j * omega)
    warped = (delay - alpha) / (1 - alpha * delay)
    return 20 / np.log(10) * np.polynomial.polynomial.polyval(warped, cepstra.T).real


@pytest.mark.parametrize(("rate", "centre"), list(zip(RATES, [65, 110, 200, 420], strict=True)))
def test_f0_follows_a_glide_within_the_range_it_finds(rate, centre):
    f0 = glide(centre, rate)
    samples = vowel(pulses(f0, rate) + 0.1 * noise(len(f0)), rate)
    floor, ceiling = find_f0_range([samples], rate)
    assert centre / 2 < floor < f0.min() < f0.max() < ceiling < centre * 2.2
    _, log_f0, _, config = analysed(samples, rate, (floor, ceiling))
    cents = 1200 / np.log(2) * (log_f0 - np.log(f0[:: config.shift]))[INSIDE]
    assert np.abs(cents).max() < 30
    assert np.abs(cents).mean() < 10


@pytest.mark.parametrize("gains", [(0, 1, 1, 1), (0.3, 1, 0.2, 0.3), (1, 0, 0, 0)])
def test_f0_is_neither_halved_nor_doubled(gains):
    phase = 2 * np.pi * 120 * np.arange(8000) / 16000
    samples = sum(gain * np.sin(n * phase) for n, gain in enumerate(gains, 1))
    samples *= 1000 * (1 + 0.08 * np.sin(phase / 2))  # every other period is louder
    np.testing.assert_allclose(track_f0(samples, 16000, 80, 50, 400)[INSIDE], 120, rtol=0.01)


@pytest.mark.parametrize("gain", [1, 0.02])
def test_voicing_starts_and_stops_with_the_pulses(gain):
    whisper = vowel(0.3 * noise(4000), 16000)
    samples = np.r_[whisper, vowel(pulses(glide(150, 16000), 16000), 16000), np.zeros(4000)]
    samples += 500 + 20 * np.sin(2 * np.pi * 100 * np.arange(16000) / 16000)  # offset and hum
    _, log_f0, aperiodicity, _ = analysed(gain * samples, 16000)
    voiced = np.flatnonzero(log_f0 != np.float32(UNVOICED))
    assert abs(voiced[0] - 50) <= 2
    assert abs(voiced[-1] - 150) <= 2
    assert (np.diff(voiced) == 1).all()
    assert not aperiodicity[:48].any()


@pytest.mark.parametrize("mains", [50, 60, 120])
def test_loud_hum_is_not_the_speaker(mains):
    speech = vowel(pulses(glide(200, 16000), 16000), 16000)
    hum = 0.04 * speech.std() * np.sin(2 * np.pi * mains * np.arange(24000) / 16000)
    samples = np.pad(speech, 8000) + hum
    floor, ceiling = find_f0_range([samples], 16000)
    assert 100 < floor < ceiling < 450
    f0 = track_f0(samples, 16000, 80, floor, ceiling)
    assert f0[103:197].all()
    assert np.count_nonzero(f0) < 106


@pytest.mark.parametrize("rate", RATES)
def test_envelope_is_the_filter_that_made_the_sound(rate):
    cepstra, _, _, config = analysed(vowel(pulses(glide(110, rate), rate), rate), rate)
    omega = 2 * np.pi * np.linspace(200, 2700, 50) / rate
    truth = scipy.signal.freqz([3000 * tract(rate).sum()], tract(rate), omega)[1]
    error = decibels(cepstra[INSIDE], config.alpha, omega) - 20 * np.log10(np.abs(truth))
    assert np.sqrt(np.mean(error**2)) < 1


def test_envelope_agrees_with_world_and_sptk():
    import pysptk
    import pyworld

    samples = vowel(pulses(glide(180, 16000), 16000), 16000) + 30 * noise(8000)
    cepstra, log_f0, _, config = analysed(samples, 16000)
    power = pyworld.cheaptrick(samples, np.exp(log_f0, dtype=float), np.arange(100) / 200, 16000)
    expected = pysptk.sp2mc(power, 39, config.alpha)
    np.testing.assert_allclose(cepstra[INSIDE, 1:], expected[INSIDE, 1:], atol=0.02)
    np.testing.assert_allclose(cepstra[INSIDE, 0], expected[INSIDE, 0], atol=0.1)


@pytest.mark.parametrize("voiced", [True, False])
def test_mlsa_filter_gives_back_the_level(voiced):
    import pysptk
    from pysptk.synthesis import MLSADF, Synthesizer

    excitation = pulses(glide(130, 16000), 16000) if voiced else noise(8000)
    samples = vowel(excitation, 16000) + 30 * noise(8000)[::-1]
    cepstra, _, _, config = analysed(samples, 16000)
    filters = pysptk.mc2b(cepstra.astype(float), config.alpha)
    if not voiced:  # the same noise would meet the peaks that it made
        excitation = excitation[::-1].copy()
    copy = Synthesizer(MLSADF(39, config.alpha, pd=5), 80).synthesis(excitation, filters)
    assert abs(20 * np.log10(copy[800:-800].std() / samples[800:-800].std())) < 1


def test_frames_are_centred_on_multiples_of_the_shift():
    click = np.zeros(4401)
    click[110 * 17] = 10000
    level = analysed(click, 22050)[0][:, 0]
    assert (len(level), level.argmax()) == (41, 17)


@pytest.mark.parametrize("rate", RATES)
def test_aperiodicity_is_the_share_of_noise_in_each_band(rate):
    expected = np.array([-25, -18, -6, -12, -3])
    edges = AcousticConfig.for_rate(rate, (70, 350)).band_edges
    share = 10 ** (expected / 10)[np.digitize(np.fft.rfftfreq(rate, 1 / rate), edges[1:-1])]
    periodic, hiss = np.fft.rfft([pulses(np.full(rate, 123.0), rate), noise(rate)])
    samples = 1000 * np.fft.irfft(periodic * np.sqrt(1 - share) + hiss * np.sqrt(share))
    np.testing.assert_allclose(analysed(samples, rate)[2][INSIDE].mean(0), expected, atol=2)


def test_a_glide_is_not_taken_for_noise():
    aperiodicity = analysed(1000 * pulses(glide(200, 16000), 16000), 16000)[2]
    assert (aperiodicity[INSIDE].mean(0)[:3] < [-25, -20, -15]).all()


@pytest.mark.parametrize("length", [0, 1, 81, 4000])
@pytest.mark.parametrize("value", [0, 32767])
def test_digital_silence_is_faint_flat_noise(length, value):
    cepstra, log_f0, aperiodicity, _ = analysed(np.full(length, value), 16000)
    assert len(cepstra) == -(-length // 80)
    assert (log_f0 == np.float32(UNVOICED)).all()
    assert not aperiodicity.any()
    assert (np.abs(cepstra) < 8).all()
    assert length < 4000 or np.abs(cepstra[INSIDE]).max() < 2


def test_silent_recordings_have_no_range():
    with pytest.raises(InputError, match="no voiced speech"):
        find_f0_range([np.zeros(8000, np.float32)], 16000)


def test_settings_survive_json_and_are_checked():
    config = AcousticConfig.for_rate(44100, (60, 300))
    assert from_table(AcousticConfig, json.loads(json.dumps(dataclasses.asdict(config)))) == config
    for change in {"rate": 96000}, {"f0_floor": 400}, {"alpha": 1}, {"band_edges": (0, 100)}:
        with pytest.raises(InputError):
            dataclasses.replace(config, **change)


@pytest.mark.skipif(not SLT.exists(), reason="needs ../shared/corpora/arctic-slt")
def test_f0_of_real_speech_agrees_with_world():
    import pyworld

    samples, rate = read_audio(SLT / "arctic_a0003.flac")
    ours = track_f0(samples, rate, 80, *find_f0_range([samples], rate))
    theirs = pyworld.dio(samples.astype(float), rate, 100, 400)[0][: len(ours)]
    assert np.mean((ours > 0) != (theirs > 0)) < 0.08
    both = (ours > 0) & (theirs > 0)
    assert np.percentile(np.abs(1200 * np.log2(ours[both] / theirs[both])), 90) < 50


def test_noise_in_a_narrow_band_is_not_periodic_by_chance():
    """Three periods of a high voice leave few independent bins in a band."""
    samples, centres = noise(16000).astype(np.float32), np.arange(400, 15600, 80)
    periods, edges = np.full(len(centres), 40.0), np.array([0, 1 / 16, 1 / 8, 0.5])
    spectrum = spectra(samples, centres, periods, 512)
    found = band_aperiodicity(samples, centres, periods, spectrum, edges).mean()
    assert found > -1


def test_of_a_period_and_its_double_which_fit_alike_the_shorter_is_taken():
    samples = vowel(pulses(np.full(16000, 240.0), 16000), 16000)
    samples *= 1 + 0.1 * np.sin(2 * np.pi * 120 * np.arange(16000) / 16000)
    np.testing.assert_allclose(track_f0(samples, 16000, 80, 100, 400)[INSIDE], 240, rtol=0.01)

import dataclasses

import kaldi_native_fbank as knf
import numpy as np
import pytest

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.settings import from_table
from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.mcep import MelCepstrum, all_pass_constant
from hsmm_fst.features.stream import FeatureStream
from tests.sounds import compute, voice

KINDS = ["mfcc", "mcep"]


def raw(samples, **settings):
    return compute(samples, FeatureConfig(normalisation="none", **settings))


@pytest.mark.parametrize(("rate", "shift"), [(16000, 10), (8000, 5), (22050, 10), (16000, 30)])
def test_mfcc_equals_kaldi_native_fbank(rate, shift):
    options = knf.MfccOptions()
    options.use_energy = False
    options.frame_opts.dither, options.frame_opts.samp_freq = 0, rate
    options.frame_opts.frame_shift_ms = shift
    oracle, samples = knf.OnlineMfcc(options), voice(rate=rate)
    oracle.accept_waveform(rate, samples.tolist())
    expected = [oracle.get_frame(t) for t in range(oracle.num_frames_ready)]
    found = raw(samples, sample_rate=rate, frame_shift=shift / 1000)
    np.testing.assert_allclose(found, expected, atol=2e-3)


@pytest.mark.filterwarnings("ignore:pkg_resources")
@pytest.mark.parametrize("rate", [8000, 16000, 48000])
def test_mel_cepstra_equal_sptk(rate):
    import pysptk

    config, samples = FeatureConfig("mcep", rate), voice(0.4, rate)
    length, size = config.window_samples, MelCepstrum(config).fft_size
    frames = np.lib.stride_tricks.sliding_window_view(samples.astype(float), length)
    frames = frames[:: config.shift_samples]
    frames = (frames - frames.mean(axis=1, keepdims=True)) * pysptk.blackman(length)
    padded = np.pad(frames, ((0, 0), (0, size - length)))
    expected = [pysptk.mcep(frame, 24, all_pass_constant(rate), threshold=1e-6) for frame in padded]
    np.testing.assert_allclose(raw(samples, kind="mcep", sample_rate=rate), expected, atol=1e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_digital_silence_looks_like_the_faintest_noise(kind):
    noise = raw(np.random.default_rng(0).normal(size=16000), kind=kind)
    for value in 0, 500:
        silence = raw(np.full(16000, value), kind=kind)
        assert np.all(abs(silence.mean(axis=0) - noise.mean(axis=0)) < noise.std(axis=0))
        assert np.all(silence.std(axis=0) > noise.std(axis=0) / 2)
        assert np.array_equal(silence, raw(np.full(16000, value), kind=kind))


@pytest.mark.parametrize(("kind", "limit"), [("mfcc", 250), ("mcep", 15)])
def test_extreme_signals_give_moderate_values(kind, limit):
    n = np.arange(4000)
    clipped = np.clip(100 * voice(0.25), -32768, 32767)
    tones = [32767 * np.sin(n * omega) for omega in (0.01, 0.3, np.pi / 2, 3.1)]
    for samples in clipped, *tones, 32767 * (-1.0) ** n, 32767 * (n % 999 == 0):
        assert abs(raw(samples, kind=kind)).max() < limit


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shift", [0.01, 0.04])
def test_streaming_equals_the_whole(kind, shift):
    config = FeatureConfig(kind, frame_shift=shift, normalisation="causal")
    samples = np.concatenate([np.zeros(3000), voice(3)], dtype=np.float32)
    cuts = np.cumsum(np.random.default_rng(0).choice([0, 1, 159, 400, 2500], 70))
    stream = FeatureStream(config)
    found = np.concatenate([stream.accept(chunk) for chunk in np.split(samples, cuts)])
    np.testing.assert_allclose(found, compute(samples, config), atol=2e-4)


@pytest.mark.parametrize("rate", [16000, 22050])
def test_a_click_falls_between_the_boundaries_of_its_frame(rate):
    config = FeatureConfig(sample_rate=rate, normalisation="none")
    for time in 0.1, 0.5055, 9.999:
        samples = np.zeros(11 * rate)
        samples[round(time * rate)] = 30000
        frame = compute(samples, config)[:, 0].argmax()
        assert config.boundary(frame) <= time <= config.boundary(frame + 1)


def test_only_whole_windows_count():
    config = FeatureConfig()
    assert compute(np.zeros(399), config).shape == (0, 13)
    assert compute(voice(rate=44100), config, 44100).shape == (98, 13)


def test_settings():
    config = FeatureConfig("mcep").resolved(44100)
    assert (config.sample_rate, config.coefficients, config.dimension) == (16000, 25, 75)
    assert from_table(FeatureConfig, dataclasses.asdict(config)) == config
    for key, value in {"frame_shift": 10, "sample_rate": 16, "deltas": -1, "kind": "plp"}.items():
        with pytest.raises(InputError, match=key):
            FeatureConfig(**{key: value})

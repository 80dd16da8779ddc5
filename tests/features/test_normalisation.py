import numpy as np
import pytest

from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.normalisation import speech_frames
from tests.sounds import compute, voice

SPEECH = voice(4)
FRAMES = 390


def shift(config, before, after):
    """How far added sound moves the speech frames, in standard deviations."""
    alone = compute(SPEECH, config)[100:FRAMES]
    joined = compute(np.concatenate([before, SPEECH, after]), config)[len(before) // 160 :]
    return abs((joined[100:FRAMES] - alone).mean(axis=0) / alone.std(axis=0)).max()


def quiet(level, seconds=60):
    return np.random.default_rng(0).normal(0, level, seconds * 16000)


@pytest.mark.parametrize(("kind", "level"), [("mfcc", 0), ("mfcc", 10), ("mfcc", 50), ("mcep", 10)])
def test_a_minute_of_quiet_leaves_the_mean_alone(kind, level):
    assert shift(FeatureConfig(kind), quiet(level, 30), quiet(level, 30)) < 0.1


def test_the_plain_mean_moves():
    assert shift(FeatureConfig(mean="all"), [], quiet(10)) > 1


def test_a_bang_does_not_pass_for_the_speech():
    assert shift(FeatureConfig(), [], quiet(20000, 1)[:800]) < 0.2


def test_the_causal_mean_forgets_leading_silence():
    assert shift(FeatureConfig(normalisation="causal"), quiet(1), []) < 0.1


def test_the_plain_causal_mean_is_a_running_mean():
    raw = compute(SPEECH, FeatureConfig(normalisation="none")).astype(float)
    running = raw.cumsum(axis=0) / np.arange(1, len(raw) + 1)[:, None]
    found = compute(SPEECH, FeatureConfig(normalisation="causal", mean="all"))
    np.testing.assert_allclose(found, raw - running, atol=1e-4)


def counted(*stretches):
    """The share of each stretch of levels in dB, 10 ms apart, that counts toward the mean."""
    raw = np.concatenate(stretches)[:, None] * np.log(10) / 20
    frames = speech_frames(raw, FeatureConfig("mcep"))[0]
    return [part.mean() for part in np.split(frames, np.cumsum([*map(len, stretches)])[:-1])]


SWING = 4 * np.sin(np.arange(300) / 3)


def test_faint_sound_counts_only_beside_speech():
    assert counted(60 + SWING, 40 + SWING[:20], 40 + SWING) == [1, 1, 0]


def test_a_steady_hum_does_not_count_although_it_is_loud():
    assert counted(60 + SWING, np.full(300, 53.0))[1] == 0

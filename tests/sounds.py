"""Small recordings for the tests of input and features."""

import numpy as np
import soundfile

from hsmm_fst.features.analysis import analyse
from hsmm_fst.features.normalisation import normalised
from hsmm_fst.formats.audio import resampled


def voice(seconds=1.0, rate=16000, seed=0):
    """Harmonics below 3.5 kHz that swell and fade like syllables, over faint noise."""
    rng = np.random.default_rng(seed)
    time = np.arange(round(seconds * rate)) / rate
    harmonics = np.arange(1, 23)[:, None]
    phases = 2 * np.pi * (150 * harmonics * time + rng.random((22, 1)))
    envelope = np.sin(np.pi * 3 * time) ** 2
    sound = 3000 * envelope * (np.sin(phases) / harmonics).sum(axis=0)
    return np.round(sound + rng.normal(0, 10, len(time))).astype(np.float32)


def save(path, samples=None, rate=16000, **options):
    """Write samples on the scale ±32768, by default half a second of `voice`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    samples = voice(0.5, rate) if samples is None else samples
    soundfile.write(path, samples / 32768, rate, **options)
    return path


def write_files(folder, files):
    """Each value is text, bytes, samples, or None for the default recording."""
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str | bytes):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        else:
            save(path, content)
    return folder


def compute(samples, config, rate=None):
    """The normalised static features of samples in memory, as one utterance."""
    rate = rate or config.rate
    config = config.resolved(rate)
    blocks = resampled([np.asarray(samples, np.float32)], rate, config.rate)
    return normalised(analyse(blocks, config), config)

"""A made-up language with known boundaries, on which a model trains in seconds.

A phone is noise shaped by two resonances, and lasts 60 to 130 ms. Pauses are faint noise.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests.sounds import save

RATE = 8000
FLOOR = 10.0  # the deviation of the background, on the scale ±32768
RESONANCES = {
    "a": (800, 1300),
    "e": (500, 2000),
    "i": (250, 2600),
    "o": (450, 850),
    "m": (200, 1100),
    "k": (1600, 2200),
    "s": (3100, 3600),
    "t": (1200, 3200),
}
# Each word is spelt as its phones, so graphemes work too. None ends as another begins.
WORDS = ("ma", "ki", "so", "te", "mesa", "kato", "simi", "toke", "sakimo", "tiska")
LEXICON = "".join(f"{word} {' '.join(word)}\n" for word in WORDS)


class Speech(NamedTuple):
    samples: np.ndarray
    words: list  # (start, end, word), in seconds
    phones: list

    @property
    def text(self):
        return " ".join(word for _, _, word in self.words)


class SpeechCorpus(NamedTuple):
    folder: Path  # DATA
    lexicon: Path
    truth: dict  # a Speech for each id


def _phone(name, rng):
    size = round(rng.uniform(0.06, 0.13) * RATE)
    hertz = np.fft.rfftfreq(size, 1 / RATE)
    shape = 0.03 + sum(np.exp(-(((hertz - peak) / 150) ** 2)) for peak in RESONANCES[name])
    sound = np.fft.irfft(np.fft.rfft(rng.normal(size=size)) * shape, size)
    return sound * rng.uniform(1500, 2500) / sound.std()


def say(script, seed=0):
    """Speak a script whose items are words, or numbers that give seconds of pause."""
    rng = np.random.default_rng(seed)
    pieces, words, phones, size = [], [], [], 0
    for item in script:
        if not isinstance(item, str):
            pieces.append(np.zeros(round(item * RATE)))
            size += len(pieces[-1])
            continue
        for name in item:
            pieces.append(_phone(name, rng))
            phones.append((size / RATE, (size + len(pieces[-1])) / RATE, name))
            size += len(pieces[-1])
        words.append((phones[-len(item)][0], size / RATE, item))
    samples = np.concatenate(pieces) + rng.normal(0, FLOOR, size)
    return Speech(np.round(samples).astype(np.float32), words, phones)


def sentence(words, seed=0):
    """So many random words, with a pause before and after them and after every fourth or so."""
    rng = np.random.default_rng(seed)
    script = [rng.uniform(0.15, 0.4)]
    for place in range(words):
        script.append(WORDS[rng.integers(len(WORDS))])
        if place == words - 1 or rng.random() < 0.25:
            script.append(rng.uniform(0.15, 0.4))
    return say(script, rng)


def write_speech(folder, key, speech, text=None):
    """Write `key`.wav and `key`.lab. `text` stands in for the true transcript."""
    path = save(folder / f"{key}.wav", speech.samples, RATE)
    path.with_suffix(".lab").write_text(speech.text if text is None else text, encoding="utf-8")
    return path


def make_corpus(folder, utterances=40, seed=0, words=6, speakers=2):
    """Write `folder`/data/<speaker>/<id>.wav with .lab files, and `folder`/lexicon.txt.

    Beside them, `folder`/text holds all the transcripts in Kaldi's form.
    """
    folder = Path(folder)
    truth = {f"u{n:03d}": sentence(words, (seed, n)) for n in range(utterances)}
    for n, (key, speech) in enumerate(truth.items()):
        write_speech(folder / "data" / f"s{n % speakers}", key, speech)
    (folder / "lexicon.txt").write_text(LEXICON)
    (folder / "text").write_text("".join(f"{key} {s.text}\n" for key, s in truth.items()))
    return SpeechCorpus(folder / "data", folder / "lexicon.txt", truth)

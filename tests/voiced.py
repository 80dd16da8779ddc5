"""The made-up language of `tests.speech`, with voiced vowels and a falling pitch."""

import numpy as np

from tests.speech import FLOOR, LEXICON, RATE, RESONANCES, WORDS, Speech, say, write_speech

VOICED = "aeiom"


def spoken(words, seed=0, f0=(150, 110), formants=1.0):
    """`words` is text, in which a comma is a pause."""
    script = [0.2]
    for word in words.split():
        script += [word.strip(",.")] + [0.25] * word.endswith((",", "."))
    plain, rng = say(script, seed), np.random.default_rng(seed)
    samples = plain.samples.copy()
    hertz = np.geomspace(*f0, len(samples))
    phase, harmonics = 2 * np.pi * np.cumsum(hertz) / RATE, np.arange(1, 40)[:, None]
    for start, end, name in plain.phones:
        if name in VOICED:
            span = slice(round(start * RATE), round(end * RATE))
            at = harmonics * hertz[span]
            shape = 0.05 + sum(
                np.exp(-(((at - formants * f) / 200) ** 2)) for f in RESONANCES[name]
            )
            sound = (shape * (at < 0.48 * RATE) * np.cos(harmonics * phase[span])).sum(axis=0)
            samples[span] = 3000 * sound / sound.std() + rng.normal(0, FLOOR, len(sound))
    return Speech(samples, plain.words, plain.phones)


def random_text(seed):
    rng = np.random.default_rng(seed)
    first, second = (" ".join(rng.choice(WORDS, rng.integers(2, 4))) for _ in range(2))
    return first + rng.choice([" ", ", "]) + second + "."


def make_voiced_corpus(folder, utterances=30, seed=0, **speaker):
    """Write `folder`/data/<id>.wav with .lab files, and `folder`/lexicon.txt."""
    for n in range(utterances):
        text = random_text((seed, n))
        write_speech(folder / "data", f"u{n:03d}", spoken(text, (seed, n), **speaker), text)
    (folder / "lexicon.txt").write_text(LEXICON)
    return folder

"""What the linguistic models know of a word: its classes, its place, and what the rules say."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from hsmm_fst.text.contexts import CONTENT, Phrase
from hsmm_fst.text.phrasing import FALL, Word, ends_phrase
from hsmm_fst.text.spelling import folded

_LEAST_WORDS, _LEAST_ENDINGS = 4, 20  # occurrences that make a class
_OTHER, _EDGE = "-", ""


class Description(NamedTuple):
    """A word of a sentence. Its features are written name=value."""

    features: list[str]
    n_grams: list[str]  # of the classes around the juncture after it
    start: tuple[float, float, float]  # the probabilities of a break, an accent and a high tone
    stops: bool  # a pause follows, or nothing does, so a break is certain


def _endings(word: str) -> list[str]:
    return ["-" + word[-n:] for n in (3, 2, 1) if len(word) > n + 1]


def learn_classes(sentences: Sequence[Sequence[Word]]) -> frozenset[str]:
    """Classes for any language: each common word is one, and so is each common ending."""
    counts = Counter(folded(word.text) for sentence in sentences for word in sentence)
    endings = Counter(ending for word in counts for ending in _endings(word))
    common = (word for word, count in counts.items() if count >= _LEAST_WORDS)
    return frozenset([*common, *(e for e, count in endings.items() if count >= _LEAST_ENDINGS)])


def describe(
    words: Sequence[Word], phrases: Sequence[Phrase], classes: Collection[str]
) -> list[Description]:
    """`phrases` are the rules' division of the `words`, which is the likeliest at the start."""
    parsed = [word for phrase in phrases for word in phrase.words]
    places = [(n, len(p.words) - n - 1, p.end_tone) for p in phrases for n in range(len(p.words))]
    texts = [folded(word.text) for word in words]
    fine = [next((c for c in (t, *_endings(t)) if c in classes), _OTHER) for t in texts]
    coarse = [word.word_class for word in parsed]
    fine, coarse = ([*kinds, _EDGE, _EDGE] for kinds in (fine, coarse))  # the last is also at −1
    found = []
    for n, (word, (before, after, tone)) in enumerate(zip(words, places, strict=True)):
        syllables, content = parsed[n].syllables, coarse[n] == CONTENT
        accented = any(content if s.accent is None else s.accent for s in syllables)
        marked, stops = ends_phrase(word.punctuation), word.pause or n == len(words) - 1
        known = {
            "word": fine[n],
            "word-1": fine[n - 1],
            "word+1": fine[n + 1],
            "class": coarse[n],
            "class-1": coarse[n - 1],
            "class+1": coarse[n + 1],
            "syllables": min(len(syllables), 4),
            "syllables+1": min(len(parsed[n + 1].syllables), 3) if n + 1 < len(words) else 0,
            "accent": accented,
            "before": min(before, 4),
            "after": min(after, 4),
            "first": min(n, 6),
            "last": min(len(words) - 1 - n, 6),
            "tone": _EDGE if after else tone,
            "sign": word.punctuation[:1],
            "sign-1": words[n - 1].punctuation[:1] if n else _EDGE,
            "repeated": content and texts[n] in texts[:n],
        }
        spans = (0, 2), (-1, 2), (0, 3), (-1, 3)
        n_grams = [f"{a}:{b}=" + " ".join(coarse[n + k] for k in range(a, b)) for a, b in spans]
        opens = content and coarse[n + 1] != CONTENT
        start = (
            0.9 if marked else 0.7 if not after else 0.3 if opens else 0.15 if content else 0.05,
            0.7 if accented else 0.45 if content else 0.2,
            0.5 if after else 0.2 if tone == FALL else 0.7,
        )
        found.append(Description([f"{k}={v}" for k, v in known.items()], n_grams, start, stops))
    return found

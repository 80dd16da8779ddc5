"""HTS's English full-context labels, written from a sentence's phrases, words and syllables.

The counts are those that Festival gives the HTS demo, oddities included, since existing voices
were trained on them.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from urllib.parse import unquote

PAUSE = "pau"
UNKNOWN = "x"
NO_VOWEL = "novowel"
CONTENT = "content"
LAYOUT = (
    "p1^p2-p3+p4=p5@p6_p7/A:a1_a2_a3/B:b1-b2-b3@b4-b5&b6-b7#b8-b9$b10-b11!b12-b13;b14-b15|b16"
    "/C:c1+c2+c3/D:d1_d2/E:e1+e2@e3+e4&e5+e6#e7+e8/F:f1_f2/G:g1_g2/H:h1=h2@h3=h4|h5/I:i1=i2"
    "/J:j1+j2-j3"
)
FIELD = re.compile(r"[a-jp]\d+")

_FORMAT = FIELD.sub("{}", LAYOUT).format
_RESERVED = {PAUSE, UNKNOWN, NO_VOWEL, "sil", "brth"}  # players take the last two for pauses
_Values = tuple[int | str, ...]


class Syllable(NamedTuple):
    phones: tuple[str, ...]  # as `label_name` writes them
    vowel: str
    stress: int | None  # 0 for none, 1 for primary, 2 for secondary; None if the lexicon has none
    accent: bool | None = None


class PhrasedWord(NamedTuple):
    syllables: tuple[Syllable, ...]
    word_class: str  # HTS's gpos
    pause: bool  # whether one follows


class Phrase(NamedTuple):
    words: tuple[PhrasedWord, ...]
    end_tone: str  # ToBI's


def label_name(phone: str) -> str:
    """A phone's name in labels and patterns, where it must not pass for anything else.

    ASCII's signs become %XX. A dot goes before a reserved name, and before one that starts with a
    digit or outside ASCII: on such a line hts_engine reads a time, or stops reading.
    """
    name = "".join(
        c
        if (c.isalnum() if c.isascii() else c.isprintable())
        else "%" + c.encode(errors="replace").hex("%").upper()
        for c in phone
    )
    return "." * (name in _RESERVED or name[0].isdigit() or not name[0].isascii()) + name


def phone_name(name: str) -> str:
    """The inverse of `label_name`, for showing a phone to the user."""
    return unquote(name.removeprefix("."))


def full_contexts(phrases: Sequence[Phrase], leading_pause: bool = True) -> list[str]:
    """A label for each phone and each pause."""
    words = [word for phrase in phrases for word in phrase.words]
    syllables = [syllable for word in words for syllable in word.syllables]
    # What a unit's neighbours know of it. Unit n is at n + 1, between two rows of zeros.
    syllable = _padded([(_flag(s.stress), _flag(s.accent), len(s.phones)) for s in syllables], 3)
    word = _padded([(w.word_class, len(w.syllables)) for w in words], 2)
    phrase = _padded([(sum(len(w.syllables) for w in p.words), len(p.words)) for p in phrases], 2)
    totals = len(syllables), len(words), len(phrases)
    rows: list[tuple[str, _Values]] = []
    s = w = 0  # the syllables and words that are done

    def pause(before: int, after: int) -> None:
        blank = (UNKNOWN,) * 16
        values = (
            *blank[:2], *syllable[s], *blank, *syllable[s + 1], *word[w], *blank[:8], *word[w + 1],
            *phrase[before], *blank[:2], 1, len(phrases), 0, *phrase[after], *totals,
        )  # fmt: skip
        rows.append((PAUSE, values))

    if leading_pause:
        pause(0, 1)
    for p, (members, end_tone) in enumerate(phrases, 1):
        own = [each for member in members for each in member.syllables]
        syllable_places = _syllable_places(own)
        content = _surroundings([member.word_class == CONTENT for member in members])
        for n, member in enumerate(members):
            w += 1
            outer = (
                *word[w - 1], *word[w], n + 1, len(members) - n, *content[n], *word[w + 1],
                *phrase[p - 1], *phrase[p], p, len(phrases) - p + 1, end_tone, *phrase[p + 1],
                *totals,
            )  # fmt: skip
            for m, (phones, vowel, _, _) in enumerate(member.syllables):
                s += 1
                inner = (
                    *syllable[s - 1], *syllable[s], m + 1, len(member.syllables) - m,
                    *next(syllable_places), vowel, *syllable[s + 1], *outer,
                )  # fmt: skip
                rows += [(name, (k + 1, len(phones) - k, *inner)) for k, name in enumerate(phones)]
            if member.pause:
                pause(p, p + (n == len(members) - 1))
    names = [UNKNOWN, UNKNOWN, *(name for name, _ in rows), UNKNOWN, UNKNOWN]
    return [_FORMAT(*names[n : n + 5], *values) for n, (_, values) in enumerate(rows)]


def _flag(value: int | None) -> int | str:
    return UNKNOWN if value is None else int(value > 0)


def _padded(rows: list[_Values], width: int) -> list[_Values]:
    return [(0,) * width, *rows, (0,) * width]


def _surroundings(marked: Sequence[bool]) -> list[tuple[int, int, int, int]]:
    """For each item, the marked ones before and after it, and the steps to the nearest or 0."""
    sides = []
    for marks in marked, marked[::-1]:
        side, count, last = [], 0, 0
        for n, mark in enumerate(marks):
            side.append((count, n - last if count else 0))
            if mark:
                count, last = count + 1, n
        sides.append(side)
    return [(a, b, c, d) for (a, c), (b, d) in zip(sides[0], sides[1][::-1], strict=True)]


def _syllable_places(syllables: Sequence[Syllable]) -> Iterator[_Values]:
    """Fields b6 to b15 for each syllable of a phrase."""
    kinds = []
    for marks in [s.stress for s in syllables], [s.accent for s in syllables]:
        # Festival counts from 1, and overlooks the phrase's first syllable when it counts back.
        kind: list[_Values] = [
            (before + 1 - bool(n and marks[0]), after + 1, *steps)
            for n, (before, after, *steps) in enumerate(_surroundings(list(map(bool, marks))))
        ]
        kinds.append([(UNKNOWN,) * 4] * len(marks) if None in marks else kind)
    for n, (stress, accent) in enumerate(zip(*kinds, strict=True)):
        yield n + 1, len(syllables) - n, *stress[:2], *accent[:2], *stress[2:], *accent[2:]

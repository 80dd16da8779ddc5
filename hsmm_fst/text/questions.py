"""The questions that a voice's trees may ask of our full-context labels.

A pattern holds a value between the delimiters on its field's two sides. No value holds a delimiter
(see `contexts.label_name`), and only p5 and h2 have the same pair, of which only h2 is a number.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping

from hsmm_fst.formats.hts_questions import Question
from hsmm_fst.text.contexts import CONTENT, FIELD, LAYOUT, NO_VOWEL, PAUSE, UNKNOWN
from hsmm_fst.text.phrasing import END_TONES

_ENGLISH = {
    "Front_Vowel": "iy ih ey eh ae",
    "Central_Vowel": "ax ah er",
    "Back_Vowel": "uw uh ow ao aa",
    "High_Vowel": "iy ih uw uh",
    "Mid_Vowel": "ey eh ax ah er ow",
    "Low_Vowel": "ae aa ao aw ay",
    "Short_Vowel": "ih eh ae ax ah uh",
    "Long_Vowel": "iy uw er aa ao ey ay oy aw ow",
    "Diphthong": "ey ay oy aw ow",
    "Reduced_Vowel": "ax ih er",
    "Rounded_Vowel": "uw uh ow ao oy",
    "Starts_Front": "iy ih ey eh ae y",
    "Starts_Open": "aa ah ae aw ay",
    "Starts_Rounded": "uw uh ow ao oy w",
    "Ends_Front": "iy ey ay oy y",
    "Ends_Rounded": "uw ow aw w",
    "Rhotic": "r er",
    "Stop": "p t k b d g",
    "Voiced_Stop": "b d g",
    "Unvoiced_Stop": "p t k",
    "Closure": "p t k b d g ch jh",
    "Affricate": "ch jh",
    "Fricative": "f th s sh hh v dh z zh",
    "Voiced_Fricative": "v dh z zh",
    "Unvoiced_Fricative": "f th s sh hh",
    "Weak_Fricative": "f th v dh",
    "Sibilant": "s z sh zh ch jh",
    "Alveolar_Fricative": "s z",
    "Nasal": "m n ng",
    "Liquid": "l r",
    "Glide": "w y",
    "Approximant": "l r w y",
    "Sonorant_Consonant": "m n ng l r w y",
    "Obstruent": "p t k b d g ch jh f th s sh hh v dh z zh",
    "Voiced_Obstruent": "b d g jh v dh z zh",
    "Voiced_Consonant": "b d g jh v dh z zh m n ng l r w y",
    "Unvoiced_Consonant": "p t k ch f th s sh hh",
    "Unvoiced": "p t k ch f th s sh hh pau",
    "Labial": "p b m f v w",
    "Bilabial": "p b m",
    "Labiodental": "f v",
    "Dental": "th dh",
    "Alveolar": "t d n s z l",
    "Alveolar_Closure": "t d n",
    "Postalveolar": "sh zh ch jh",
    "Coronal": "th dh t d n s z l r sh zh ch jh",
    "Velar": "k g ng",
}
ENGLISH_PHONE_CLASSES = {name: phones.split() for name, phones in _ENGLISH.items()}

# Each numeric field's name, and the highest value that is asked about.
_NUMBERS = {
    "p6": ("Seg_Fw", 6),
    "p7": ("Seg_Bw", 6),
    "a1": ("L-Syl_Stress", 1),
    "a2": ("L-Syl_Accent", 1),
    "a3": ("L-Syl_Num-Segs", 6),
    "b1": ("C-Syl_Stress", 1),
    "b2": ("C-Syl_Accent", 1),
    "b3": ("C-Syl_Num-Segs", 6),
    "b4": ("Pos_C-Syl_in_C-Word(Fw)", 6),
    "b5": ("Pos_C-Syl_in_C-Word(Bw)", 6),
    "b6": ("Pos_C-Syl_in_C-Phrase(Fw)", 14),
    "b7": ("Pos_C-Syl_in_C-Phrase(Bw)", 14),
    "b8": ("Num-StressedSyl_before", 8),
    "b9": ("Num-StressedSyl_after", 8),
    "b10": ("Num-AccentedSyl_before", 5),
    "b11": ("Num-AccentedSyl_after", 5),
    "b12": ("Num-Syl_from_prev-StressedSyl", 5),
    "b13": ("Num-Syl_to_next-StressedSyl", 5),
    "b14": ("Num-Syl_from_prev-AccentedSyl", 7),
    "b15": ("Num-Syl_to_next-AccentedSyl", 7),
    "c1": ("R-Syl_Stress", 1),
    "c2": ("R-Syl_Accent", 1),
    "c3": ("R-Syl_Num-Segs", 6),
    "d2": ("L-Word_Num-Syls", 5),
    "e2": ("C-Word_Num-Syls", 5),
    "e3": ("Pos_C-Word_in_C-Phrase(Fw)", 9),
    "e4": ("Pos_C-Word_in_C-Phrase(Bw)", 9),
    "e5": ("Num-ContWord_before", 6),
    "e6": ("Num-ContWord_after", 6),
    "e7": ("Num-Words_from_prev-ContWord", 4),
    "e8": ("Num-Words_to_next-ContWord", 4),
    "f2": ("R-Word_Num-Syls", 5),
    "g1": ("L-Phrase_Num-Syls", 14),
    "g2": ("L-Phrase_Num-Words", 9),
    "h1": ("C-Phrase_Num-Syls", 14),
    "h2": ("C-Phrase_Num-Words", 9),
    "h3": ("Pos_C-Phrase_in_Utterance(Fw)", 5),
    "h4": ("Pos_C-Phrase_in_Utterance(Bw)", 5),
    "i1": ("R-Phrase_Num-Syls", 14),
    "i2": ("R-Phrase_Num-Words", 9),
    "j1": ("Num-Syls_in_Utterance", 24),
    "j2": ("Num-Words_in_Utterance", 16),
    "j3": ("Num-Phrases_in_Utterance", 5),
}
_SIDES = FIELD.split(LAYOUT)
_DELIMITERS = {field: _SIDES[n : n + 2] for n, field in enumerate(FIELD.findall(LAYOUT))}

_Sets = Mapping[str, Collection[str]]


def make_questions(
    phones: Collection[str], vowels: Collection[str], classes: _Sets, word_classes: Collection[str]
) -> list[Question]:
    """Questions on every field, a field at a time. Phones are named as in the labels.

    Of questions that are the same, only the first is kept.
    """
    consonants = set(phones).difference(vowels)
    sets = {"Vowel": vowels, "Consonant": consonants, **classes}
    sets |= _singly([*sorted(phones), PAUSE])
    found: list[Question] = []
    for field, name in enumerate(("LL", "L", "C", "R", "RR"), 1):
        found += _ask(f"p{field}", name, sets | ({} if name == "C" else _singly([UNKNOWN])))
    nuclei = {name: set(members).intersection(vowels) for name, members in sets.items()}
    found += _ask("b16", "C-Syl_Vowel", nuclei | _singly([NO_VOWEL]))
    kinds = {"Function": word_classes, **_singly([CONTENT, *sorted(word_classes)])}
    for place, name in ("d1", "L"), ("e1", "C"), ("f1", "R"):
        found += _ask(place, f"{name}-Word_GPOS", kinds)
    found += _ask("h5", "C-Phrase_End-tone", _singly(END_TONES))
    for place, (name, highest) in _NUMBERS.items():
        values = list(map(str, range(highest + 1)))
        below = {f"<={n}": values[: n + 1] for n in range(1, highest + 1) if highest > 1}
        found += _ask(place, name, _singly(values) | below)
    first: dict[tuple[str, ...], Question] = {}
    for question in found:
        first.setdefault(question.patterns, question)
    return list(first.values())


def _singly(values: Iterable[str]) -> dict[str, Collection[str]]:
    return {f"=={value}": [value] for value in values}


def _ask(field: str, prefix: str, sets: _Sets) -> Iterator[Question]:
    left, right = _DELIMITERS[field]
    left, right = left and "*" + left, right and right + "*"
    for name, values in sets.items():
        # A pause has x for h2 as well, but no /A: follows that.
        ends = {value: "/A:*" * ((field, value) == ("p5", UNKNOWN)) for value in sorted(values)}
        if ends:
            patterns = tuple(left + value + right + end for value, end in ends.items())
            yield Question(prefix + "-" * name[0].isalpha() + name, patterns)

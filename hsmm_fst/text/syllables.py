"""A language's vowels and stress marks, and the division of its words into syllables."""

import dataclasses
import itertools
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property

from hsmm_fst.text import cmudict
from hsmm_fst.text.contexts import NO_VOWEL, Syllable, label_name

_ENGLISH_VOWELS = (*cmudict.VOWELS.lower().split(), "ax")
_ENGLISH = {*_ENGLISH_VOWELS, *cmudict.CONSONANTS.lower().split()}
_SONORITY = (
    dict.fromkeys(("b", "d", "g", "v", "dh", "z", "zh", "jh", "w", "y"), 2)
    | dict.fromkeys(("m", "n", "ng"), 3)
    | dict.fromkeys(("l", "r"), 4)
)
_IPA_STRESS = {"ˈ": 1, "ˌ": 2}
_VOWEL_LETTERS = "aeiouæøœıɐɑɒɔəɘɚɛɜɝɞɤɨɪɯɵɶʉʊʌʏᵻаеиоуыэюяієәөүұαεηιουω"
_CONSONANT_LETTERS = (
    "bcdfghjklmnpqrstvxzðþßŋłħɡɣɦɟɕɫɬɱɲɳɴɹɻɽɾʀʁʂʃʈʋʎʐʑʒʔʕʝβθχбвгджзйклмнпрстфхцчшщъь"
)
_SAMPA_VOWELS = "MQV"  # which are consonants elsewhere


@dataclasses.dataclass(frozen=True)
class Phonology:
    """What labels need to know of a lexicon's phones. Phones are named here without stress."""

    vowels: tuple[str, ...] = _ENGLISH_VOWELS
    onsets: tuple[tuple[str, ...], ...] = ()  # the clusters that may open a syllable
    stress_digits: bool = True  # AH0, AH1, AH2
    stress_signs: bool = False  # ˈa, ˌa
    arpabet: bool = True  # and so named and divided as Festival does

    @classmethod
    def learn(cls, inventory: Iterable[str], words: Iterable[Sequence[str]]) -> "Phonology":
        """From all of a lexicon's phones, and the pronunciations of some different words."""
        phones = set(inventory)
        numbered = {phone for phone in phones if phone[1:] and phone[-1].isdigit()}
        # Higher digits are tones, and in X-SAMPA a digit is a letter: both belong to the name.
        digits = len({phone[:-1] for phone in numbered}) < len(numbered) and all(
            phone[-1] in "012" for phone in numbered
        )
        signs = any(phone[1:] and phone[0] in _IPA_STRESS for phone in phones)
        marks = cls((), (), digits, signs, False)
        bare = {marks.split(phone)[0] for phone in phones}
        spoken = [[marks.split(phone)[0] for phone in word] for word in words]
        vowels = _find_vowels(bare, spoken, {p[:-1] for p in numbered} if digits else set())
        lowered = {phone.lower() for phone in bare}
        if len(lowered) == len(bare) and 4 * len(lowered & _ENGLISH) > 3 * len(_ENGLISH):
            others = {vowel.lower() for vowel in vowels} - _ENGLISH
            return cls((*_ENGLISH_VOWELS, *sorted(others)), (), digits, signs, True)
        openings = Counter(
            tuple(itertools.takewhile(lambda phone: phone not in vowels, word))
            for word in spoken
            if vowels.intersection(word)
        )
        common = max(2, len(spoken) // 500)
        onsets = sorted(onset for onset, n in openings.items() if onset[1:] and n >= common)
        return cls(tuple(sorted(vowels)), tuple(onsets), digits, signs, False)

    def split(self, phone: str) -> tuple[str, int]:
        """A lexicon's phone as its name and its stress."""
        stress = 0
        if self.stress_signs and phone[1:] and phone[0] in _IPA_STRESS:
            phone, stress = phone[1:], _IPA_STRESS[phone[0]]
        if self.stress_digits and phone[1:] and phone[-1] in "012":
            if self.arpabet and phone.lower() == "ah0":
                return "ax", 0
            phone, stress = phone[:-1], int(phone[-1])
        return phone.lower() if self.arpabet else phone, stress

    def syllables(self, pronunciation: Sequence[str]) -> tuple[Syllable, ...]:
        """One syllable for each vowel, or one in all for a word that has none."""
        phones, stresses = zip(*map(self.split, pronunciation), strict=True)
        names = tuple(map(label_name, phones))
        marked = self.stress_digits or self.stress_signs
        nuclei = [n for n, phone in enumerate(phones) if phone in self._vowels]
        if not nuclei:
            return (Syllable(names, NO_VOWEL, 0 if marked else None),)
        cuts = [0, *(self._cut(phones, *pair) for pair in itertools.pairwise(nuclei)), len(phones)]
        found = []
        for n, nucleus in enumerate(nuclei):
            # IPA's mark may stand on any consonant before the vowel.
            stress = max(stresses[nuclei[n - 1] + 1 if n else 0 : nucleus + 1]) if marked else None
            found.append(Syllable(names[cuts[n] : cuts[n + 1]], names[nucleus], stress))
        return tuple(found)

    @cached_property
    def _vowels(self) -> frozenset[str]:
        return frozenset(self.vowels)

    def _cut(self, phones: tuple[str, ...], vowel: int, following: int) -> int:
        """Where the later of two syllables starts."""
        if self.arpabet:  # as in the HTS demo: where sonority first rises twice, or at the vowel
            rank = [5 if phone in self._vowels else _SONORITY.get(phone, 1) for phone in phones]
            places = (
                n for n in range(vowel + 1, following) if rank[n - 1] <= rank[n] <= rank[n + 1]
            )
            return next(places, following)
        places = (n for n in range(vowel + 1, following) if phones[n:following] in self.onsets)
        return next(places, max(following - 1, vowel + 1))


def _is_vowel(phone: str) -> bool | None:
    """What a phone's name says of it, in IPA or in common letters; None if it does not tell."""
    parts = phone if phone == "й" else unicodedata.normalize("NFD", phone)
    letters = [c for c in parts if unicodedata.category(c) not in ("Mn", "Lm") and c not in ":'"]
    if "\u0329" in parts or "VOWEL" in unicodedata.name(phone[0], ""):  # syllabic, or Indic
        return True
    if not letters or (len(letters) == 1 and "\u032f" in parts):  # marks alone, or non-syllabic
        return False
    if letters[0].lower() in _VOWEL_LETTERS:
        return True
    if all(c.lower() in _CONSONANT_LETTERS and c not in _SAMPA_VOWELS for c in letters):
        return False
    return None


def _find_vowels(phones: set[str], words: list[list[str]], stressed: set[str]) -> set[str]:
    """The vowels by name, and then by Sukhotin's algorithm.

    Vowels and consonants tend to alternate. So the doubtful phone whose neighbours are most often
    consonants becomes a vowel, until none is left that has more of those than of vowels.
    """
    known = {phone: phone in stressed or _is_vowel(phone) for phone in sorted(phones)}
    vowels = {phone for phone in known if known[phone]}
    pairs = Counter(pair for word in words for pair in itertools.pairwise(word))

    def contacts(a: str, b: str) -> int:
        return (pairs[a, b] + pairs[b, a]) * (a != b)

    balance = {
        phone: sum(contacts(phone, other) * (-1 if other in vowels else 1) for other in phones)
        for phone in known
        if known[phone] is None
    }
    while balance and balance[best := max(balance, key=balance.__getitem__)] > 0:
        vowels.add(best)
        balance = {p: n - 2 * contacts(p, best) for p, n in balance.items() if p != best}
    return vowels

"""Pronunciation lexicons: reading them, storing them and finding transcripts' words in them."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple

from hsmm_fst.base.errors import InputError, require, some
from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.text import read_lines
from hsmm_fst.text import cmudict, spelling
from hsmm_fst.text.lexicon_table import table_rows

_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_DECIMAL = re.compile(r"-?(\d{1,30}\.\d+|\.\d+|\d{1,30}(?=[eE]))([eE][-+]?\d+)?", re.ASCII)
_DECIMAL_COMMA = re.compile(r"[01],\d+")
_PROSE = re.compile(r"[^\W\d_]{3}")


class Silence(NamedTuple):
    """How a word goes with pauses (Chen and others, 2015), as in Kaldi's and MFA's lexicons."""

    probability: float  # of a pause after it
    after_pause: float = 1.0  # the factor by which it is likelier after a pause
    after_word: float = 1.0  # and straight after another word

    def is_sound(self) -> bool:
        return 0 < self.probability < 1 and all(0 < factor < math.inf for factor in self[1:])


@dataclass(frozen=True)
class Pronunciation:
    phones: tuple[str, ...]
    probability: float = 1.0
    silence: Silence | None = None  # None: as the model has learnt


@dataclass(frozen=True)
class _Cmudict(Mapping[str, tuple[Pronunciation, ...]]):
    stress: bool

    def __getitem__(self, word: str) -> tuple[Pronunciation, ...]:
        if found := cmudict.look_up(word, self.stress):
            return tuple(map(Pronunciation, found))
        raise KeyError(word)

    def __iter__(self) -> Iterator[str]:
        return cmudict.words()

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __bool__(self) -> bool:
        return True


@dataclass(frozen=True)
class Lexicon:
    """Words and their pronunciations. In a `spelled` lexicon the phones are letters."""

    pronunciations: Mapping[str, tuple[Pronunciation, ...]]
    spelled: bool = False
    signs: str = ""  # the punctuation that a spelled lexicon counts among the letters

    @classmethod
    def cmudict(cls, stress: bool = True) -> "Lexicon":
        """CMUdict, whose words are read as they are needed. It is stored by name alone."""
        return cls(_Cmudict(stress))

    @property
    def is_cmudict(self) -> bool:
        return isinstance(self.pronunciations, _Cmudict)

    @cached_property
    def phones(self) -> tuple[str, ...]:
        if isinstance(self.pronunciations, _Cmudict):
            return cmudict.phones(self.pronunciations.stress)
        entries = self.pronunciations.values()
        return tuple(
            sorted(
                {phone for variants in entries for variant in variants for phone in variant.phones}
            )
        )

    def resolve(self, token: str) -> tuple[str, ...] | None:
        """The lexicon words for a transcript token: () if it has no sound, None if unknown.

        An exact match wins. Then case, the form of accents and apostrophes, and punctuation at
        the ends are overlooked. Last, `well-known` or `l'eau` is split if every part is known.
        """
        if word := self.find(token):
            return (word,)
        if spelling.is_silent(token):
            return ()
        if len(token) > spelling.MAX_WORD or spelling.tag(token):
            return None
        words: list[str] = []
        for part in spelling.parts(unicodedata.normalize("NFC", token)):
            found = self._part(part)
            if found is None:
                return None
            words += found
        return tuple(words)

    def find(self, token: str) -> str | None:
        """The one word that is the whole token, as `resolve` matches it."""
        if token in self.pronunciations:
            return token
        if len(token) > spelling.MAX_WORD:
            return None
        token = unicodedata.normalize("NFC", token)
        if word := self._match(token):
            return word
        return self._match(tag) if (tag := spelling.tag(token)) else self._bare_match(token)

    def respelled(self, token: str) -> tuple[str, ...]:
        """As `resolve`, but an unknown token stands for itself."""
        words = self.resolve(token)
        return (token,) if words is None else words

    def unknown(self, tokens: Iterable[str]) -> Counter[str]:
        """How often each token occurs that `resolve` does not know."""
        counts = Counter(tokens)
        return Counter({token: n for token, n in counts.items() if self.resolve(token) is None})

    def require_phones(self, known: Iterable[str]) -> None:
        """Refuse phones outside `known`, naming the words that use them."""
        strange = sorted(set(self.phones).difference(known))
        if strange:
            entries = self.pronunciations.items()
            words = [
                word for word, variants in entries if any(strange[0] in w.phones for w in variants)
            ]
            others = f" (nor {some(strange[1:])})" if strange[1:] else ""
            raise InputError(
                f"the model never saw the phone {strange[0]!r}, used by {some(words)}{others}; "
                "spell these words with the model's phones, or train with this lexicon"
            )

    @classmethod
    def graphemes(cls, words: Iterable[str], signs: str = "") -> "Lexicon":
        """Spell each word as its letters, `signs` among them. Numbers and tags stay unknown."""
        spelled = ((word, spelling.spellings(word, signs)) for word in sorted(set(words)))
        entries = {word: tuple(map(Pronunciation, found)) for word, found in spelled if found}
        return cls(entries, True, signs)

    def overridden(self, extra: "Lexicon") -> "Lexicon":
        """With the words of `extra`, which take the place of the same words in any case."""
        kept = {w: variants for w, variants in self.pronunciations.items() if not extra._match(w)}
        return replace(self, pronunciations=dict(sorted({**kept, **extra.pronunciations}.items())))

    def to_json(self) -> dict[str, Any]:
        """Plain lists and dictionaries, for `json.dumps`."""
        if isinstance(self.pronunciations, _Cmudict):
            return {"package": "cmudict", "stress": self.pronunciations.stress}
        words = {
            word: [
                [list(variant.phones), variant.probability, *(variant.silence or ())]
                for variant in variants
            ]
            for word, variants in self.pronunciations.items()
        }
        return {"spelled": self.spelled, "words": words} | (
            {"signs": self.signs} if self.signs else {}
        )

    @classmethod
    def from_json(cls, table: Any) -> "Lexicon":
        try:
            if table.get("package") == "cmudict":
                return cls.cmudict(bool(table["stress"]))
            words = {
                word: tuple(
                    Pronunciation(tuple(phones), float(p), Silence(*more) if more else None)
                    for phones, p, *more in variants
                )
                for word, variants in table["words"].items()
            }
            lexicon = cls(words, bool(table["spelled"]), str(table.get("signs", "")))
            sound = all(isinstance(phone, str) for phone in lexicon.phones) and all(
                variants and all(map(_is_sound, variants)) for variants in words.values()
            )
        except (TypeError, ValueError, KeyError, AttributeError):
            sound = False
        require(sound, "the stored lexicon is damaged; copy or train the model again")
        return lexicon

    @cached_property
    def _by_folded(self) -> dict[str, str]:
        # Lower case sorts last, so it wins: `Us` means `us` rather than `US`.
        return {spelling.folded(word): word for word in sorted(self.pronunciations)}

    def _match(self, token: str) -> str | None:
        for form in (token, token.lower()):
            if form in self.pronunciations:
                return form
        form = spelling.folded(token)
        if self.is_cmudict:  # its words are folded already
            return form if form in self.pronunciations else None
        return self._by_folded.get(form)

    def _bare_match(self, token: str) -> str | None:
        return next(filter(None, map(self._match, spelling.trimmed(token))), None)

    def _part(self, part: str) -> tuple[str, ...] | None:
        if spelling.is_silent(part):
            return ()
        if word := self._bare_match(part):
            return (word,)
        head, _, tail = spelling.folded(part).strip("'").partition("'")
        for pair in ((head + "'", tail), (head, "'" + tail)) if tail else ():
            first, second = map(self._match, pair)
            if first and second:
                return first, second
        return None


def _is_sound(variant: Pronunciation) -> bool:
    return (
        bool(variant.phones)
        and 0 < variant.probability <= 1
        and (variant.silence or Silence(0.5)).is_sound()
    )


def read_lexicon(
    path: StrPath, encoding: str | None = None, errors: list[InputError] | None = None
) -> Lexicon:
    """Read `word [probabilities] phone …` lines, as CMUdict, Kaldi and MFA write them.

    A table that a spreadsheet has saved is read too. A bad line raises, or is added to `errors`
    if that list is given.
    """
    lines = [(n, line) for n, line in read_lines(path, encoding) if not line.startswith(";;;")]
    rows = _without_comments(table_rows(lines))
    # `1` is a vowel in X-SAMPA. It is a probability only if the file's layout says so.
    second_fields = [fields[1] for _, _, fields in rows if len(fields) > 2]
    weighted = len(second_fields) > max(len(rows) // 2, 1) and all(
        field in ("0", "1") or _DECIMAL.fullmatch(field) for field in second_fields
    )
    tab_columns = any("\t" in line and " " in line.rpartition("\t")[2] for _, line, _ in rows)
    clean = sum("\t" in line and " " not in line.partition("\t")[0] for _, line, _ in rows)
    entries: dict[str, dict[tuple[str, ...], Pronunciation]] = {}
    for number, line, (word, *rest) in rows:
        columns = line.split("\t")
        if tab_columns and 2 * clean > len(rows) and len(columns) > 1:
            more = columns[0].split()[1:]
            if more and all(map(_PROSE.search, more)):  # a phrase: `new york<tab>n u …`
                word, rest = "_".join([word, *more]), rest[len(more) :]
        own_column = tab_columns and len(columns) > 2 and columns[1] == "1"
        try:
            variant = _pronunciation(word, rest, weighted or own_column)
        except InputError as error:
            located = InputError(str(error), path, number)
            if errors is None:
                raise located from None
            errors.append(located)
        else:
            variants = entries.setdefault(_VARIANT.sub("", word), {})
            variants[variant.phones] = max(
                variants.get(variant.phones, variant), variant, key=attrgetter("probability")
            )
    if not entries:
        raise InputError("has no words; write a word and its phones on each line", path)
    return Lexicon({word: tuple(entries[word].values()) for word in sorted(entries)})


def _pronunciation(word: str, fields: list[str], weighted: bool) -> Pronunciation:
    count = _probability_columns(fields, weighted)
    if len(fields) == count:
        raise InputError(f"{word[:80]!r} has no phones; write them after it, with spaces between")
    if _DECIMAL_COMMA.fullmatch(fields[0]):
        raise InputError(f"{fields[0]} looks like a probability; write it with a decimal point")
    probability = float(fields[0]) if count else 1.0
    if not 0 < probability <= 1:
        raise InputError(f"the probability of {word!r} is {fields[0]}; keep it above 0, up to 1")
    return Pronunciation(tuple(fields[count:]), probability, _silence(fields[1:count]))


def _silence(columns: list[str]) -> Silence | None:
    """Tools round these to two decimals, so a 0 or a 1 does not mean never or always.

    Columns that cannot be such probabilities and factors are passed over.
    """
    if not columns:
        return None
    probability, *factors = map(float, columns)
    if not (0 <= probability <= 1 and all(0 <= f < math.inf for f in factors) and any(factors)):
        return None
    return Silence(min(max(probability, 0.01), 0.99), *(max(f, 0.01) for f in factors))


def _is_number(field: str) -> bool:
    return bool(_DECIMAL.fullmatch(field)) or (field.isascii() and field.isdigit())


def _probability_columns(fields: list[str], expected: bool) -> int:
    """0, 1, or 4 where three columns about silence follow the probability."""
    if not fields or not _is_number(fields[0]):
        return 0
    if len(fields) > 4 and all(map(_is_number, fields[:4])):
        ones = expected and set(fields[:4]) <= {"0", "1"}
        if ones or any(map(_DECIMAL.fullmatch, fields[1:4])):
            return 4
    return int(expected or bool(_DECIMAL.fullmatch(fields[0])))


def _without_comments(lines: list[tuple[int, str]]) -> list[tuple[int, str, list[str]]]:
    """(number, line, fields). A lone `#` starts a comment if prose, not phones, follows it."""
    rows = [(number, line, line.split()) for number, line in lines]
    if not any("#" in fields for _, _, fields in rows):
        return rows
    phones = {"sil", "spn", "SIL", "SPN"}
    phones.update(phone for _, _, fields in rows if "#" not in fields for phone in fields[1:])
    for _, _, fields in rows:
        if "#" in fields:
            after = fields[fields.index("#") + 1 :]
            if fields == ["#"] or any(f not in phones and _PROSE.search(f) for f in after):
                del fields[fields.index("#") :]
    return [row for row in rows if row[2]]

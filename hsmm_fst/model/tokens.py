"""The tokens of a CTC network, and how words are spelt in them.

Every tokenizer's names are turned into SentencePiece's, where `▁` opens a word. A delimiter such
as wav2vec 2.0's `|` is then the token `▁` alone.
"""

import hashlib
import json
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hsmm_fst.base.errors import require
from hsmm_fst.formats.token_lists import MOST_TOKENS, UNUSED
from hsmm_fst.text.spelling import plain

BLANK, SPACE = "<blank>", "▁"
_BLANKS = BLANK, "<blk>", "<ctc_blank>", "<ctc>", "", "<pad>", "[pad]", "<eps>"  # by precedence
_BLANKS_IF_FIRST = "-", "_"  # as torchaudio writes it; elsewhere these are punctuation
_DELIMITERS = "|", " ", "<space>"
_SPECIAL = re.compile(r"<[^<>]+>|\[[^\[\]]+\]|⁇|")


@dataclass(frozen=True)
class Tokens:
    """`names` has one `BLANK`. Special tokens such as <s> are `UNUSED`, and count as blanks."""

    names: tuple[str, ...]

    @classmethod
    def of(
        cls, names: Sequence[str], blank: str | None = None, delimiter: str | None = None
    ) -> "Tokens":
        """From a tokenizer's own names. `blank` and `delimiter` are its settings, if it has any."""
        require(len(names) <= MOST_TOKENS, f"there are over {MOST_TOKENS} tokens")
        lowered = [name.lower() for name in names]
        wanted = [*_BLANKS, blank.lower()] if blank else [*_BLANKS]
        wanted += [name for name in names[:1] if name in _BLANKS_IF_FIRST]
        column = next((lowered.index(name) for name in wanted if name in lowered), None)
        require(
            column is not None,
            f"no token is the blank; add {BLANK} where the network has it, mostly first or last",
        )
        marked = _marked(
            [UNUSED if at == column else name for at, name in enumerate(names)], delimiter
        )
        tokens = cls(tuple(BLANK if at == column else name for at, name in enumerate(marked)))
        require(any(tokens.texts), "no token spells anything; is it the network's list?")
        return tokens

    @cached_property
    def blank(self) -> int:
        return self.names.index(BLANK)

    @cached_property
    def texts(self) -> tuple[str, ...]:
        """What each token adds to a word."""
        return tuple("" if name in (BLANK, UNUSED) else name.lstrip(SPACE) for name in self.names)

    @cached_property
    def marks_words(self) -> bool:
        return any(name.startswith(SPACE) for name in self.names)

    @cached_property
    def is_pause(self) -> np.ndarray:
        """Which tokens add nothing to a word."""
        return np.array([not text for text in self.texts])

    @cached_property
    def _silent(self) -> np.ndarray:
        return np.flatnonzero([name in (BLANK, UNUSED) for name in self.names])

    def silent_columns(self, columns: int) -> np.ndarray:
        """The blank and the special tokens, of which a network may have more or fewer."""
        if columns == len(self.names):
            return self._silent
        return np.append(self._silent[self._silent < columns], np.arange(len(self.names), columns))

    def fingerprint(self) -> str:
        """Two lists that differ only in their special tokens have the same one."""
        used = [(at, name) for at, name in enumerate(self.names) if name != UNUSED]
        return hashlib.sha256(json.dumps(used).encode()).hexdigest()[:32]


def _marked(names: list[str], delimiter: str | None) -> list[str]:
    """The names with `▁` for the start of a word, and without spaces."""
    longer = [name for name in names if len(name) > 1 and not _SPECIAL.fullmatch(name)]
    continues = any(name.startswith("##") and name.strip("#") for name in longer)  # WordPiece
    mark = next((m for m in (SPACE, "Ġ", " ") if any(name[0] == m for name in longer)), None)
    if not (mark or continues):
        mark = next((m for m in (delimiter, SPACE, *_DELIMITERS) if m and m in names), None)

    def renamed(name: str) -> str:
        if name != mark and _SPECIAL.fullmatch(name):
            return UNUSED
        if mark and name.startswith(mark):
            name = SPACE + name.removeprefix(mark)
        elif continues and not mark:
            name = name[2:] if name.startswith("##") and len(name) > 2 else SPACE + name
        return name if name.split() == [name] and SPACE not in name.lstrip(SPACE) else UNUSED

    return [*map(renamed, names)]


def _has_both_cases(texts: Iterable[str]) -> bool:
    """ß has no capital in most alphabets, so it does not count."""
    joined = "".join(texts).replace("ß", "")
    return joined != joined.lower() and joined != joined.upper()


@dataclass(frozen=True)
class Speller:
    """Compares words with tokens letter by letter, whatever the form of their accents."""

    tokens: Tokens
    keeps_case: bool  # only where both the tokens and the words have two cases

    @classmethod
    def between(cls, tokens: Tokens, words: Sequence[str]) -> "Speller":
        ordinary = (word for word in words if not _SPECIAL.fullmatch(word))
        return cls(tokens, _has_both_cases(tokens.texts) and _has_both_cases(ordinary))

    def letters(self, text: str) -> tuple[str, ...]:
        text = plain(text) if self.keeps_case else plain(text).lower().replace("ς", "σ")
        return tuple(unicodedata.normalize("NFD", text))

    @cached_property
    def pieces(self) -> tuple[tuple[str, ...], ...]:
        """The letters of each token."""
        return tuple(map(self.letters, self.tokens.texts))

    @cached_property
    def longest(self) -> int:
        return max(map(len, self.pieces))

    @cached_property
    def _first_and_later(self) -> tuple[set[tuple[str, ...]], set[tuple[str, ...]]]:
        """The pieces that can begin a word, and those that can continue one."""
        names = self.tokens.names
        opening = {
            piece for piece, name in zip(self.pieces, names, strict=True) if name[0] == SPACE
        }
        later = {piece for piece, name in zip(self.pieces, names, strict=True) if name[0] != SPACE}
        return opening | later if SPACE in names or not opening else opening, later

    def spells(self, word: str) -> bool:
        letters, (first, later) = self.letters(word), self._first_and_later
        if letters[:1] in first and all((letter,) in later for letter in letters[1:]):
            return bool(letters)
        ends = [0]
        for end in range(1, len(letters) + 1):
            starts = (start for start in ends[-self.longest :] if end - start <= self.longest)
            if any(letters[start:end] in (later if start else first) for start in starts):
                ends.append(end)
        return ends[-1] == len(letters)

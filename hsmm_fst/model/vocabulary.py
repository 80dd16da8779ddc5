"""Transcripts as numbers in a packed lexicon, with the way back to their spelling."""

import logging
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from hsmm_fst.base.errors import some
from hsmm_fst.model.model import Model
from hsmm_fst.model.phones import check_phones, pack, phones_of
from hsmm_fst.text.lexicon import Lexicon

log = logging.getLogger(__name__)


class Transcript(NamedTuple):
    """A token may stand for several words, as `well-known` does, or for none."""

    tokens: Sequence[str]
    words: np.ndarray  # numbers in the packed lexicon; 0 is an unknown word
    token: np.ndarray  # (words,) the place of each word's token
    names: list[str]  # the words as the lexicon spells them


class Vocabulary:
    """The part of a lexicon that some transcripts use. `phones` default to those of that part."""

    def __init__(
        self, lexicon: Lexicon, tokens: Iterable[str], phones: Sequence[str] | None = None
    ) -> None:
        counts = Counter(tokens)
        lexicon = lexicon.extended(counts)
        resolved = {token: lexicon.resolve(token) for token in counts}
        used = sorted({word for words in resolved.values() for word in words or ()})
        self.phones = tuple(phones or phones_of(lexicon, used))
        check_phones(Lexicon({word: lexicon.pronunciations[word] for word in used}), self.phones)
        number = {word: i for i, word in enumerate(used, 1)}
        self._names = ["", *used]
        self.unknown = [(token, n) for token, n in counts.most_common() if resolved[token] is None]
        self.packed = pack(lexicon, used, self.phones)
        self._numbers = {
            token: [0] if words is None else [number[word] for word in words]
            for token, words in resolved.items()
        }

    @classmethod
    def for_model(
        cls, model: Model, tokens: Iterable[str], lexicon: Lexicon | None = None
    ) -> "Vocabulary":
        """With the model's phones and, by default, its lexicon."""
        return cls(lexicon or model.lexicon, tokens, model.phones)

    def warn_of_unknown(self) -> None:
        if self.unknown:
            log.warning(
                "words that the lexicon lacks count as spoken noise: %s; add them to it",
                some((f"{token[:80]} ({n})" for token, n in self.unknown), 10),
            )

    def transcript(self, tokens: Sequence[str]) -> Transcript:
        pairs = [(word, at) for at, token in enumerate(tokens) for word in self._numbers[token]]
        words, token = np.array(pairs, np.int64).reshape(-1, 2).T.copy()
        return Transcript(tokens, words, token, [self._names[word] for word, _ in pairs])

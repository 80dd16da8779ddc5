"""Transcripts without their audio: their language models, and their words in a lexicon."""

import itertools
import logging
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache
from os import PathLike
from typing import Any

from hsmm_fst.api.arguments import public
from hsmm_fst.api.inputs import Words, lexicon_of
from hsmm_fst.base.errors import require
from hsmm_fst.base.output import StrPath, check_file_target
from hsmm_fst.corpus.memory import Utterance
from hsmm_fst.corpus.texts import read_texts
from hsmm_fst.formats.arpa import write_arpa

Sentence = str | Sequence[str]
Text = StrPath | Mapping[str, Sentence | Utterance] | Sequence[Sentence]

log = logging.getLogger(__name__)


def composed(word: Any) -> Any:
    """In NFC, as text files are read. Words and ids may also be numbers."""
    return unicodedata.normalize("NFC", word) if isinstance(word, str) else word


def texts_of(text: Text, encoding: str | None, ids: bool = True) -> dict[str, tuple[str, ...]]:
    """The words of each utterance. Sentences in a list are numbered from 1, like lines."""
    if isinstance(text, str | PathLike):
        return read_texts(text, encoding, ids)
    given = text if isinstance(text, Mapping) else {str(n): s for n, s in enumerate(text, 1)}
    found = {}
    for key, value in given.items():
        words = value.text if isinstance(value, Utterance) else value
        if words is None and value is not None:  # speech without a transcript
            continue
        require(
            isinstance(words, Iterable) and not isinstance(words, bytes | Mapping),
            f"the text of {key!r} must be a string or a list of words, not {type(words).__name__}",
        )
        listed = tuple(words.split() if isinstance(words, str) else words)
        require(
            all(isinstance(word, str) or not isinstance(word, Iterable) for word in listed),
            f"the text of {key!r} must be one sentence, not a list of them",
        )
        found[composed(key)] = tuple(map(composed, listed))
    return found


@public
def estimate_lm(
    text: Text,
    out: StrPath,
    *,
    order: int = 3,
    pairs: bool = False,
    lexicon: Words | None = None,
    ids: bool = True,
    encoding: str | None = None,
) -> None:
    """Write a Kneser-Ney ARPA model of transcripts: a file, a folder, a dictionary or a list.

    With `pairs` it allows only the pairs of neighbours in the text, unweighted. Every word of a
    `lexicon` gets a probability, and others become <unk>. Without `ids`, lines are bare sentences.
    """
    from hsmm_fst.lm.estimate import kneser_ney, pair_grammar

    check_file_target(out)
    sentences: Iterable[Sequence[str]] = texts_of(text, encoding, ids).values()
    vocabulary = None
    if (known := lexicon_of(lexicon, encoding)) is not None:
        sentences, vocabulary = _respelled(sentences, known.respelled), known.pronunciations
    lm = pair_grammar(sentences, vocabulary) if pairs else kneser_ney(sentences, order, vocabulary)
    write_arpa(out, lm)
    log.info("wrote %s: %s", out, ", ".join(f"{c} {n}-grams" for n, c in enumerate(lm.counts, 1)))


def _respelled(
    sentences: Iterable[Sequence[str]], respelled: Callable[[str], tuple[str, ...]]
) -> Iterator[list[str]]:
    """Spell the text as the lexicon does, so that capitals and punctuation make no new words."""

    @cache
    def spelling(token: str) -> tuple[str, ...]:
        return (token,) if token.lower() in ("<s>", "</s>") else respelled(token)

    return ([word for token in tokens for word in spelling(token)] for tokens in sentences)


@public
def look_up(
    lexicon: Words, words: Collection[str], *, encoding: str | None = None
) -> dict[str, list[tuple[str, ...]]]:
    """The pronunciations that a lexicon lists for each of `words`. Those it lacks are left out.

    Words are matched as in training, whatever their capitals and punctuation, but nothing is
    guessed. A string is split into words.
    """
    known, found = lexicon_of(lexicon, encoding), {}
    assert known is not None
    for word in words.split() if isinstance(words, str) else words:
        require(isinstance(word, str), f"each word must be a string, not {word!r}")
        if (parts := known.resolve(word)) is not None:
            ways = itertools.product(*(known.pronunciations[part] for part in parts))
            found[word] = [tuple(p for part in way for p in part.phones) for way in ways]
    return found

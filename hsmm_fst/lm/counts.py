"""Counting the n-grams of a text."""

import logging
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from hsmm_fst.base.errors import require, some
from hsmm_fst.formats.arpa import BEGIN, END, UNKNOWN

BEGIN_ID, END_ID = 0, 1

_log = logging.getLogger(__name__)


class Text(NamedTuple):
    """Sentences end to end, each between `BEGIN_ID` and `END_ID`."""

    words: tuple[str, ...]  # <s>, </s>, then the rest in sorted order
    tokens: np.ndarray  # int64 indices into `words`


class Counts(NamedTuple):
    """The n-grams of one length, sorted by (history, word)."""

    history: np.ndarray  # the n-gram without its last word, as an index among the shorter ones
    suffix: np.ndarray  # the n-gram without its first word, likewise
    word: np.ndarray
    times: np.ndarray  # how often it occurs


def encode(sentences: Iterable[Sequence[str]], vocabulary: Iterable[str] | None = None) -> Text:
    """Number the words. With a vocabulary, all of it is kept and other words become `<unk>`."""
    ids: dict[str, int] = defaultdict(count().__next__)
    marks = [ids[mark] for mark in (BEGIN, END, BEGIN.upper(), END.upper())]
    stream = array("i")
    for sentence in sentences:
        stream.append(-2)
        stream.extend(map(ids.__getitem__, sentence))
        stream.append(-1)
    tokens = np.array(stream, np.int64)
    tokens = tokens[~np.isin(tokens, marks)]  # the text may bring its own sentence marks
    seen = list(ids)[len(marks) :]
    require(seen, "the text has no words; each line must be an id and its words, or use --no-ids")
    kept = set(seen if vocabulary is None else vocabulary) - {BEGIN, END}
    unknown = UNKNOWN.upper() if UNKNOWN.upper() in kept else UNKNOWN
    if missing := [word for word in seen if word not in kept]:
        require(len(missing) < len(seen), f"the lexicon has no word of the text: {some(missing)}")
        _log.warning(
            f"{len(missing)} words outside the lexicon count as {unknown}: {some(missing)}"
        )
        kept.add(unknown)
    words = (BEGIN, END, *sorted(kept))
    index = {word: i for i, word in enumerate(words)}
    renamed = [index[word if word in kept else unknown] for word in seen]
    return Text(words, np.array([*marks, *renamed, BEGIN_ID, END_ID])[tokens])


def count_ngrams(text: Text, order: int) -> Iterator[Counts]:
    """Yield the unigrams (one for every word, seen or not), the bigrams and so on."""
    size, tokens = len(text.words), text.tokens
    root = np.zeros(size, np.int64)
    yield Counts(root, root, np.arange(size), np.bincount(tokens, minlength=size))
    ending = tokens  # the n-gram that ends at each token, or -1 if the sentence is shorter
    for _ in range(1, order):
        at = 1 + np.flatnonzero((ending[:-1] >= 0) & (tokens[1:] != BEGIN_ID))
        keys, inverse, counts = np.unique(
            ending[at - 1] * size + tokens[at], return_inverse=True, return_counts=True
        )
        suffix = np.empty(len(keys), np.int64)
        suffix[inverse] = ending[at]
        yield Counts(keys // size, suffix, keys % size, counts)
        ending = np.full(len(tokens), -1)
        ending[at] = inverse

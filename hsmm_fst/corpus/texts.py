"""Transcripts without their audio, for scoring and for language models."""

import logging
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from os import PathLike
from typing import Any

from hsmm_fst.base.errors import InputError, require, some
from hsmm_fst.base.output import StrPath
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.corpus.memory import Utterance
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.formats.subtitles import parse_subtitles
from hsmm_fst.formats.text import read_lines
from hsmm_fst.formats.transcripts import parse_transcripts, read_transcripts
from hsmm_fst.text.lexicon import Lexicon

Sentence = str | Sequence[str]
Text = StrPath | Mapping[str, Sentence | Utterance] | Sequence[Sentence]

_TRN = re.compile(r"^(.*)\((?=[^()]*[\d_-])([^\s()]{1,200})\)$")  # sclite's form, with the id last
_LIKE_AN_ID = re.compile(r"[\d_]")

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


def respelled(sentences: Iterable[Sequence[str]], lexicon: Lexicon) -> Iterator[list[str]]:
    """Spell the text as the lexicon does, so that capitals and punctuation make no new words."""

    @cache
    def spelling(token: str) -> tuple[str, ...]:
        return (token,) if token.lower() in ("<s>", "</s>") else lexicon.respelled(token)

    return ([word for token in tokens for word in spelling(token)] for tokens in sentences)


def read_texts(
    path: StrPath, encoding: str | None = None, ids: bool = True
) -> dict[str, tuple[str, ...]]:
    """The words of each utterance in a Kaldi text file, a trn file, or a folder of either kind.

    Without `ids`, each line is a sentence, and its id is its number in the file.
    """
    if os.path.isdir(path):
        return _of_folder(path, encoding)
    lines = list(read_lines(path, encoding))
    if not ids:
        return {str(number): tuple(line.split()) for number, line in lines}
    head = [line for _, line in lines[:200]]
    if head and (parse_subtitles("\n".join(head), path) or "ooTextFile" in head[0]):
        raise InputError("holds timed text; name the folder that has it and its recording", path)
    if lines and all(_TRN.fullmatch(line) for _, line in lines):
        moved = ((number, _TRN.sub(r"\2 \1", re.sub("</?s>", " ", line))) for number, line in lines)
        return parse_transcripts(moved, path)
    firsts = [line.split()[0] for line in head]
    wordlike = [first for first in firsts if not _LIKE_AN_ID.search(first)]
    if 2 * len(wordlike) > len(firsts):
        advice = "if the lines have no ids, give --no-ids"
        if len(set(firsts)) < 0.9 * len(firsts) or (len(set(firsts)) < len(firsts) < 10):
            repeated = max(firsts, key=firsts.count)
            raise InputError(f"the id {repeated!r} is repeated; {advice}", path)
        if max(map(len, wordlike)) > 1:
            log.warning("%s: taking %s for ids; %s", path, some(map(repr, wordlike), 3), advice)
    return parse_transcripts(lines, path)


def _of_folder(folder: StrPath, encoding: str | None) -> dict[str, tuple[str, ...]]:
    if os.path.isfile(text := os.path.join(folder, "text")):  # a data directory, or decode's
        return read_transcripts(text, encoding)
    corpus = read_corpus(folder, ReadOptions(encoding)).transcribed()
    causes = some((f"{key}: {cause}" for key, cause in corpus.problems), 2)
    if not corpus.utterances:
        raise InputError(f"has no transcripts that can be read; {causes}", folder)
    if causes:
        log.warning("%s: %d left out; %s", folder, len(corpus.problems), causes)
    return {utterance.id: utterance.words or () for utterance in corpus.utterances}

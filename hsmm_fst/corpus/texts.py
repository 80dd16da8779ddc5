"""Transcripts without their audio, for scoring and for language models."""

import logging
import os
import re

from hsmm_fst.base.errors import InputError, some
from hsmm_fst.base.output import StrPath
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.formats.subtitles import are_subtitles
from hsmm_fst.formats.text import read_lines
from hsmm_fst.formats.transcripts import read_transcripts

_TRN = re.compile(r"(.*)\((\S+)\)")  # sclite's form, with the id last
_LIKE_AN_ID = re.compile(r"[\d_]")

log = logging.getLogger(__name__)


def read_texts(
    path: StrPath, encoding: str | None = None, ids: bool = True
) -> dict[str, tuple[str, ...]]:
    """The words of each utterance in a Kaldi text file, a trn file, or a folder of either kind.

    Without `ids`, each line is a sentence, and its id is its number in the file.
    """
    if os.path.isdir(path):
        return _of_folder(path, encoding)
    if not ids:
        return {str(number): tuple(line.split()) for number, line in read_lines(path, encoding)}
    head = [line for _, (_, line) in zip(range(200), read_lines(path, encoding), strict=False)]
    if head and (are_subtitles("\n".join(head)) or "ooTextFile" in head[0]):
        raise InputError("holds timed text; name the folder that has it and its recording", path)
    if head and all((found := _TRN.fullmatch(s)) and _LIKE_AN_ID.search(found[2]) for s in head):
        return read_transcripts(path, encoding, _from_trn)
    firsts = [line.split()[0] for line in head]
    wordlike = [first for first in firsts if not _LIKE_AN_ID.search(first)]
    if 2 * len(wordlike) > len(firsts):
        advice = "if the lines have no ids, give --no-ids"
        if len(set(firsts)) < 0.9 * len(firsts) or (len(set(firsts)) < len(firsts) < 10):
            repeated = max(firsts, key=firsts.count)
            raise InputError(f"the id {repeated!r} is repeated; {advice}", path)
        if max(map(len, wordlike)) > 1:
            log.warning("%s: taking %s for ids; %s", path, some(map(repr, wordlike), 3), advice)
    return read_transcripts(path, encoding)


def _from_trn(line: str) -> list[str]:
    found = _TRN.fullmatch(line)
    words = [word for word in found[1].split() if word not in ("<s>", "</s>")] if found else []
    return [found[2], *words] if found else []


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

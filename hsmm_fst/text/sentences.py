"""Running text to sentences, read no further ahead than the next word."""

import re
from collections.abc import Iterable, Iterator

from hsmm_fst.text.phrasing import STOPS, ends_phrase

LONGEST = 50  # written words

# An empty line, or a word. Chinese and Japanese put no space after a stop.
_TOKEN = re.compile(r"(\n[^\S\n]*\n)|[^\s。！？]{1,200}[。！？]*|[。！？]")
_INVISIBLE = re.compile(r"\ufeff|\x1b\[[\d;]*m")  # a byte-order mark, or a terminal's colours
_CLOSING = "\"')]}»«”“’›」』）*_"
_OPENING = "\"'([{«»„“‘‹¿¡*_"
_ABBREVIATION = re.compile(
    r"(\w{1,2}\.)+[^\W\d]|[B-DF-HJ-NP-TV-XZ][b-df-hj-np-tv-xz]{1,3}"  # U.S., e.g.; Dr., Mrs., Sgt.
    r"|(?i:prof|rev|hon|gen|col|capt|gov|sen|rep|pres|messrs|mme|mlle|sra|dra|dott|sig"
    r"|mrs?|ms|dr|st|vs|cf|viz|approx|ул|проф|им|тов|св|г|гр)"
)
_BEFORE_NUMBER = re.compile(
    r"(?i:nos?|nr|vol|fig|ch|sec|art|pp?|ca?|jan|feb|mar|apr|jun|jul|aug|sept?|oct|nov|dec"
    r"|mon|tues?|wed|thu|thurs|fri|ext|tel|apt)"
)


def split_sentences(text: str | Iterable[str]) -> Iterator[str]:
    """The sentences of a text, or of its lines. One that is too long is cut, at a comma if any."""
    held: list[str] = []
    for token in _tokens(text):
        if held and (not token or _ends_sentence(held[-1], token)):
            yield " ".join(held)
            held = []
        elif len(held) >= LONGEST:
            breaks = (n for n in range(LONGEST, 5, -1) if ends_phrase(held[n - 1][-1]))
            cut = next(breaks, LONGEST // 2)
            yield " ".join(held[:cut])
            held = held[cut:]
        if token:
            held.append(token)
    if held:
        yield " ".join(held)


def _tokens(text: str | Iterable[str]) -> Iterator[str]:
    """Written words, and "" at the end of a paragraph."""
    for line in [text] if isinstance(text, str) else text:
        if not line or line.isspace():
            yield ""
        for found in _TOKEN.finditer(line):
            if found[1]:
                yield ""
            elif word := _INVISIBLE.sub("", found[0]):
                yield word


def _ends_sentence(token: str, following: str) -> bool:
    bare, after = token.rstrip(_CLOSING).lstrip(_OPENING), following.lstrip(_OPENING)[:1]
    if not bare or bare[-1] not in STOPS:
        return False
    if bare[-1] != "." or bare.endswith(".."):  # "Why?" he asked.
        return not (after.islower() and (token[-1] in _CLOSING or bare[-1] in ".…"))
    stem = bare[:-1]
    initial = len(stem) == 1 and stem.isupper() and stem != "I"
    if initial or _ABBREVIATION.fullmatch(stem):
        return False
    if after.isdigit():
        return not _BEFORE_NUMBER.fullmatch(stem)
    return not after.islower() or (len(stem) > 4 and not stem.isdigit())  # text without capitals

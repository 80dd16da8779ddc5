"""What a transcript holds besides its words and its labels: styling and comments."""

import html
import logging
import re
from collections.abc import Iterable
from html.entities import html5
from typing import NamedTuple

from hsmm_fst.base.errors import some
from hsmm_fst.base.output import StrPath

_TAG = re.compile(
    r"<r[tp]>[^<>]*(?:</r[tp]>)?"  # ruby: the reading of the word before
    r"|</?(?:[biuscv]|em|strong|span|font|ruby|rb|su[bp]|mark)(?:\.[^\s<>]*)?>|</?lang\b[^<>]*>"
    r"|<\w+\s+[\w-]+\s*=[^<>]*>|</\w+>|<\d+:[\d:.]+>|\{\\[^{}]*\}|[♪♫\u200e\u200f\u202a-\u202e]"
    r"|\x1b\[[\d;]*m",  # a terminal's colours
    re.IGNORECASE,
)
_BREAK = re.compile(r"(?i)</?(?:br|div|li|[ou]l|h[1-6])\s*/?>|</p>|(?-i:<p>)|\[br\]")
# Outside subtitles these may be phonetic symbols.
_SUBTITLE_TAG = re.compile(
    r"(?i)\{/?[bius]\}|< ?/? ?[bius] ?>|\{[a-z]:[^{}]*\}"
    r"|\[/?(?:[biu]|(?:colou?r|font|size)(?:=[^\[\]]{1,40})?)\]"
)
_SUBTITLE_BREAK = re.compile(r"\\[Nn]|\|")
_COMMENT = re.compile(
    r"\(\([^()]{1,500}\)\)|\[\[?[^\[\]]{1,500}\]\]?|\{[^{}]{1,500}\}|<[^<>]{1,500}>"
    r"|\([^()]{1,500}\)|\*[^\s*][^*]{0,100}\*"
)
_SOUND = re.compile(
    r"\W*(?:\w+ )?(laugh(s|ing|ter)?|cough(s|ing)?|sigh(s|ing)?|chuckl(es|ing)|pauses?"
    r"|applause|music|noises?|inaudible|unintelligible|unclear|crosstalk|clears throat)"
    r"\b(?:,? \w+){0,2}\W*",
    re.IGNORECASE,
)
_PUNCTUATION = ".,;:!?…\"'”’"

Marks = tuple[tuple[int, str], ...]  # each stands before the word with that index

log = logging.getLogger(__name__)


class Said(NamedTuple):
    words: tuple[str, ...]
    comments: Marks = ()


def without_styling(text: str, subtitles: bool = False) -> str:
    """The text without the tags and escapes of HTML and, in `subtitles`, of their dialects."""
    text = _TAG.sub("", _BREAK.sub("\n", text))
    if subtitles:
        text = _SUBTITLE_BREAK.sub("\n", _SUBTITLE_TAG.sub("", text)).replace("\\h", " ")
    return re.sub(r"&#?\w{1,8};", _unescaped, text).strip()


def _unescaped(entity: re.Match[str]) -> str:
    """Only a whole name counts, although a browser would find `&not` in `&notes;`."""
    return html.unescape(entity[0]) if "#" in entity[0] else html5.get(entity[0][1:], entity[0])


def warn_of_doubtful(path: StrPath, said: Iterable[Said], labels: Iterable[str] = ()) -> None:
    """Say what was taken out of a file but may have been spoken: all but the names of sounds."""
    comments = (text for each in said for _, text in each.comments if not _SOUND.fullmatch(text))
    if found := dict.fromkeys(repr(text[:60]) for text in (*labels, *comments)):
        remedy = "if they were spoken, remove the colon, brackets or parentheses"
        log.warning("%s: left out %s as names, titles or comments; %s", path, some(found), remedy)


def without_comments(text: str, prose: bool | None = True) -> Said:
    """Part the words from comments of several words, such as `[turns the page]`.

    A tag of one word, such as `[noise]`, names a sound and stays among the words. What is between
    parentheses in `prose` is read aloud, unless it names a sound. Elsewhere it is also a comment
    if it ends a line, or opens one as a single word or in capitals; so is a tag like `[Ann]` that
    opens a line of words. With `prose` None, as for Kaldi's files, parentheses are left alone.
    """
    words: list[str] = []
    comments, at = [], 0
    for found in _COMMENT.finditer(text):
        start, end = found.span()
        inside, before, after = found[0], text[start - 1 : start], text[end : end + 1]
        opens_line = prose is False and before in "\n"
        if inside[0] in "(*":
            at_edge = after in "\n" or (opens_line and (inside.isupper() or " " not in inside))
            alone = at_edge and inside[0] == "(" and not prose and not before.isalnum()
            is_comment = prose is not None and bool(
                alone or "((" in inside or _SOUND.fullmatch(inside)
            )
        else:  # in X-SAMPA or in mathematics, a bracket may be a letter or a sign
            is_comment = len(inside.split()) > 1 and (inside[0] == "[" or inside[1].isalpha())
            is_comment &= inside[0] == "[" or not (before.isalnum() or after.isalnum())
            if opens_line and after == " " and re.fullmatch(r"\[[^\W\d]{2,}\]", inside):
                is_comment = inside.istitle() and not _SOUND.fullmatch(inside)
        if is_comment:
            words += text[at:start].split()
            comments.append((len(words), " ".join(inside.split())))
            at = end
            while text[at : at + 1] and text[at] in _PUNCTUATION:
                at += 1
    return Said((*words, *text[at:].split()), tuple(comments))

"""What transcribers write besides the words: time stamps, speakers' names and comments."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from hsmm_fst.formats.cues import CLOCK, clock_seconds

_SPAN = rf"{CLOCK}(?:\s*(?:-*>|[-–])\s*{CLOCK})?"
_STAMP = re.compile(rf"[\[(<]\s*{_SPAN}\s*[\])>]|#{CLOCK}(?:-\d+)?#")
_OPENING_STAMP = re.compile(rf"({CLOCK})(?:\s*(?:-*>|[-–])\s*{CLOCK})?(?:\s*[-–—|:])?(?:\s+|$)")
_NAME = r"[^\W\d_][\w.'’-]{0,30}(?: [\w.'’#-]{1,30}){0,3}"
_HEADING = re.compile(rf"({_NAME})\s+(?:{CLOCK}|{_STAMP.pattern}):?")  # `Ann Lee  0:03`
_LABEL = re.compile(
    rf"[-–>*\[\s]{{0,5}}({_NAME})\]?\**(?:\s*\([^()]{{1,30}}\))?\s*(?::\**(?:\s+|$)|：\s*)"
)
_SECONDS = re.compile(r"\d+[.,]\d+s?\t|[\[(]\d+\.\d+s?[\])]")
_COLUMN = re.compile(  # `[ANN] …`, `Ann<tab>…` or `ANN 0:03 …`, perhaps after a time stamp
    rf"(?:\S*\d\t)?(?:\[({_NAME})\] |({_NAME})\t|({_NAME}) +(?:{CLOCK}|{_STAMP.pattern}) )"
)
_TIGHT_LABEL = re.compile(r"([A-Z]{1,30}\d{0,3}):(?=[A-Za-z]{2}|I )()")  # `HOST:Hello`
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


class Said(NamedTuple):
    words: tuple[str, ...]
    comments: Marks = ()


def turns(lines: Sequence[str]) -> list[tuple[str, str]]:
    """(name, rest) for each line of a transcript, without time stamps. No label gives no name."""
    lines = [line.strip() for line in lines]
    for pattern, form in (_COLUMN, r"\1\2\3: "), (_SECONDS, ""):
        matches = [pattern.match(line) for line in lines]
        names = [found.expand(form) for found in matches if found]
        if _mostly(matches, 0.8) and all(map(_is_title, names)):
            pairs = zip(matches, lines, strict=True)
            lines = [m.expand(form) + line[m.end() :] if m else line for m, line in pairs]
    lines = [" ".join(line.split()) for line in lines]
    headings = [_HEADING.fullmatch(line) for line in lines]
    if _mostly(headings, 0.2) and any(headings[:3]):
        lines = [
            f"{h[1]}:" if h and _is_title(h[1]) else s for h, s in zip(headings, lines, strict=True)
        ]
    opening = [_OPENING_STAMP.match(line) for line in lines]
    times = [clock_seconds(found[1]) for found in opening if found]
    stamped = _mostly(opening, 0.25) and times == sorted(times)
    bare = []
    for line, found in zip(lines, opening, strict=True):
        # `10:30 is when we meet` is speech, but nobody says `00:12` or `1:02:03`.
        if found and (stamped or re.search(r"^00?:|:.*[:.,]", found[1])):
            line = line[found.end() :]
        bare.append(_STAMP.sub(" ", line).strip())

    labels = [_LABEL.match(line) or _TIGHT_LABEL.match(line) for line in bare]
    counts = Counter(label[1] for label in labels if label)
    is_all_labelled = _mostly(labels, 1)
    is_dialogue, is_mostly_labelled = _mostly(labels, 0.1), _mostly(labels, 0.5)
    is_mostly_labelled |= _mostly(labels, 0.25) and bool(labels[0] and _is_title(labels[0][1]))
    found_turns = []
    for line, rest, label in zip(lines, bare, labels, strict=True):
        name = label[1] if label else ""
        recurs = counts[name] > 1
        is_name = (
            name.isupper()
            or re.fullmatch(r"(?i)(speaker|interviewe[re]|participant)[ _]?\w{0,3}", name)
            or (
                _is_title(name) and (line != rest or is_mostly_labelled or (recurs and is_dialogue))
            )
            or (recurs and is_mostly_labelled)
            or (is_all_labelled and " " not in name)
        )
        named = (name, rest[label.end() :]) if label and is_name else ("", rest)
        found_turns.append((named[0], named[1].removeprefix(">>").strip()))
    return found_turns


def _mostly(matches: Sequence[object], share: float) -> bool:
    return sum(map(bool, matches)) >= max(2, share * len(matches))


def _is_title(name: str) -> bool:
    return not any(word[0].islower() for word in name.split())


def without_comments(text: str, prose: bool | None = True) -> Said:
    """Part the words from comments of several words, such as `[turns the page]`.

    A tag of one word, such as `[noise]`, names a sound and stays among the words. What is between
    parentheses in `prose` is read aloud, unless it names a sound. Elsewhere it is also a comment
    if it ends a line, or opens one in capitals. With `prose` None, as for Kaldi's files,
    parentheses are left alone.
    """
    words: list[str] = []
    comments, at = [], 0
    for found in _COMMENT.finditer(text):
        start, end = found.span()
        inside, before, after = found[0], text[start - 1 : start], text[end : end + 1]
        if inside[0] in "(*":
            at_edge = after in "\n" or (before in "\n" and inside.isupper())
            alone = at_edge and inside[0] == "(" and not prose and not before.isalnum()
            is_comment = prose is not None and bool(
                alone or "((" in inside or _SOUND.fullmatch(inside)
            )
        else:  # in X-SAMPA or in mathematics, a bracket may be a letter or a sign
            is_comment = len(inside.split()) > 1 and (inside[0] == "[" or inside[1].isalpha())
            is_comment &= inside[0] == "[" or not (before.isalnum() or after.isalnum())
        if is_comment:
            words += text[at:start].split()
            comments.append((len(words), " ".join(inside.split())))
            at = end
            while text[at : at + 1] and text[at] in _PUNCTUATION:
                at += 1
    return Said((*words, *text[at:].split()), tuple(comments))

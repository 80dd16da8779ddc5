"""HTK's question files (.hed): lines of `QS "name" {pattern,pattern}`."""

import logging
import re
from typing import NamedTuple

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.text import read_lines

_QUESTION = re.compile(r"""QS\s+(?:"([^"]+)"|'([^']+)'|([^\s{]+))\s*\{(.*)\}\s*(?:(?://|#).*)?""")
_PATTERN = re.compile(r""""([^"]+)"|'([^']+)'(?![^\s,])|([^\s,]+)""")


class Question(NamedTuple):
    """True of a label that any pattern matches whole; `*` is any text and `?` any one byte."""

    name: str
    patterns: tuple[str, ...]


def parse_patterns(text: str) -> tuple[str, ...]:
    """The patterns of a list with commas between them, quoted or not."""
    return tuple(map("".join, _PATTERN.findall(text)))


def parse_question(line: str) -> Question | None:
    """The question on a `QS` line, or None if the line is malformed."""
    found = _QUESTION.fullmatch(line)
    if not found or not (patterns := parse_patterns(found[4])):
        return None
    return Question(found[1] or found[2] or found[3], patterns)


def read_questions(path: StrPath, encoding: str | None = None) -> tuple[Question, ...]:
    """The questions of a file, in order. HHEd's other commands are passed over."""
    questions, numeric = [], 0
    for number, line in read_lines(path, encoding):
        command = line.split(maxsplit=1)[0]
        numeric += command == "CQS"
        if command == "QS":
            if not (question := parse_question(line)):
                raise InputError('write a question as QS "name" {pattern,pattern}', path, number)
            questions.append(question)
    if not any("*" in pattern for question in questions for pattern in question.patterns):
        raise InputError('has no questions such as QS "C-a" {*-a+*}; name an HTS .hed file', path)
    if numeric:
        logging.getLogger(__name__).warning(
            "%s: trees ask only yes or no, so its %d CQS questions are left out", path, numeric
        )
    return tuple(questions)

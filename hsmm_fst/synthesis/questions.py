"""Answers to questions about full-context labels.

All patterns are matched in one pass over a label, by the Shift-And automaton (Baeza-Yates and
Gonnet, 1992). A pattern has a bit for its start and one for each byte other than `*`. A bit is set
while the pattern up to there matches the label so far, and a `*` lets the bit before it stay set.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hsmm_fst.base.kernels import kernel
from hsmm_fst.formats.hts_questions import Question


class _Automaton(NamedTuple):
    start: np.ndarray  # (words,) uint64
    stay: np.ndarray  # (words,) the bits that a `*` follows
    enter: np.ndarray  # (256, words) the bits that each byte can set
    final: np.ndarray  # (patterns,) the last bit of each pattern
    offsets: np.ndarray  # (patterns + 1,) into `askers`
    askers: np.ndarray  # the questions that hold each pattern


class QuestionSet:
    """Questions, compiled once."""

    def __init__(self, questions: Sequence[Question]) -> None:
        self._count = len(questions)
        askers: dict[str, list[int]] = {}
        for number, question in enumerate(questions):
            for pattern in question.patterns:
                askers.setdefault(pattern, []).append(number)
        symbols, stay, final = [-1] * 64, [], []  # an idle word, from which nothing carries
        for pattern in askers:
            symbols.append(256)
            for byte in pattern.encode():
                if byte == ord("*"):
                    stay.append(len(symbols) - 1)
                else:
                    symbols.append(byte)
            final.append(len(symbols) - 1)
        symbol = np.array(symbols + [-1] * (-len(symbols) % 64))
        wild = symbol == ord("?")
        self._automaton = _Automaton(
            _words(symbol == 256),
            _words(np.isin(np.arange(len(symbol)), stay)),
            np.array([_words(wild | (symbol == byte)) for byte in range(256)]),
            np.array(final, np.int64),
            np.cumsum([0, *map(len, askers.values())]),
            np.array([number for numbers in askers.values() for number in numbers], np.int64),
        )

    def answers(self, labels: Sequence[str]) -> np.ndarray:
        """Whether each question is true of each label, as (labels, questions) bool."""
        encoded = [label.encode(errors="replace") for label in labels]
        text = np.frombuffer(b"".join(encoded), np.uint8)
        found = np.zeros((len(labels), self._count), np.bool_)
        room = np.zeros((2, len(self._automaton.start)), np.uint64)
        _match(self._automaton, text, np.cumsum([0, *map(len, encoded)]), room[0], room[1], found)
        return found


def _words(bits: np.ndarray) -> np.ndarray:
    return np.packbits(bits, bitorder="little").view("<u8")


@kernel
def _match(
    automaton: _Automaton,
    text: np.ndarray,
    ends: np.ndarray,
    bits: np.ndarray,
    following: np.ndarray,
    found: np.ndarray,
) -> None:
    """bits ← (bits << 1) & enter[byte] | bits & stay, for each byte of each label."""
    start, stay, enter, final, offsets, askers = automaton
    one, top = np.uint64(1), np.uint64(63)
    for label in range(len(found)):
        for word in range(len(bits)):
            bits[word] = start[word]
        for position in range(ends[label], ends[label + 1]):
            allowed = enter[text[position]]
            for below in range(len(bits) - 1):
                word = below + 1
                moved = bits[word] << one | bits[below] >> top
                following[word] = moved & allowed[word] | bits[word] & stay[word]
            bits, following = following, bits
        for pattern in range(len(final)):
            if bits[final[pattern] >> 6] >> np.uint64(final[pattern] & 63) & one:
                for entry in range(offsets[pattern], offsets[pattern + 1]):
                    found[label, askers[entry]] = True

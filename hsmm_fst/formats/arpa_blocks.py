"""Parsing the n-grams of a large ARPA file, a block of lines at a time.

Only plain lines are understood here. A block with anything else in it, such as a heading, a
mistake or an unusual way to write a number, is left to the reader in `arpa`.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hsmm_fst.base.kernels import inline, kernel

_TAB, _NEWLINE, _SPACE, _PLUS, _MINUS, _POINT, _ZERO, _E, _F, _I, _N = b"\t\n +-.0efin"
_LOWER_CASE = 0x20  # the bit by which ASCII's small letters differ from its capitals
_POWERS_OF_TEN = np.array([float(10**n) for n in range(64)])
_MOST_EXACT = 10**17  # further digits would overflow, and are far beyond float32's precision


class Rows(NamedTuple):
    """N-grams of one length, in the order of the file."""

    lines: np.ndarray  # (n-grams,) int64, their line numbers
    words: np.ndarray  # (n-grams, length) int32
    values: np.ndarray  # (n-grams, 2) float32, the log probability and the back-off weight


class _WordTable(NamedTuple):
    """A hash table with linear probing, from the UTF-8 spelling of a word to its number."""

    spellings: np.ndarray  # uint8, with a newline after each word
    starts: np.ndarray  # (words,) where each begins in `spellings`
    slots: np.ndarray  # a word's number, or -1; the length is a power of two


class BlockParser:
    """Parses lines whose words are among `words`, and numbers them by their place there."""

    def __init__(self, words: Iterable[str]) -> None:
        # A line loses white space of any kind at its end, so such a word is not plain.
        text = "".join(f"{'' if word[-1].isspace() else word}\n" for word in words)
        spellings = np.frombuffer(text.encode(), np.uint8)
        starts = np.append(0, np.flatnonzero(spellings == _NEWLINE)[:-1] + 1)
        slots = np.full(4 << len(starts).bit_length(), -1, np.int32)
        self._table = _WordTable(spellings, starts, slots)
        _fill(self._table)

    def parse(self, first: int, block: str, length: int) -> Rows | None:
        """The n-grams in a block that begins at line `first`, or None unless all are plain."""
        text = np.frombuffer(f"{block}\n".encode(), np.uint8)
        room = len(text) // (2 * length + 2) + 1  # each field takes at least two bytes
        lines, words = np.empty(room, np.int64), np.empty((room, length), np.int32)
        values = np.empty((room, 2), np.float32)
        count = _parse(text, self._table, Rows(lines, words, values))
        return None if count < 0 else Rows(first + lines[:count], words[:count], values[:count])


# Every text below ends in a newline, at which all loops stop.


@inline
def _ends_field(byte: int) -> bool:
    return (byte == _SPACE) | (byte == _TAB) | (byte == _NEWLINE)


@inline
def _next_field(text: np.ndarray, at: int) -> int:
    while (text[at] == _SPACE) | (text[at] == _TAB):
        at += 1
    return at


@inline
def _slot(table: _WordTable, text: np.ndarray, start: int) -> tuple[int, int]:
    """The slot of the word at `start`, or the free one where it belongs; and the word's end."""
    end, code = start, np.uint64(0)
    while not _ends_field(text[end]):
        code = (code ^ np.uint64(text[end])) * np.uint64(0x9E3779B97F4A7C15)
        end += 1
    mask = len(table.slots) - 1
    slot = np.int64(code >> np.uint64(32)) & mask
    while table.slots[slot] >= 0:
        at, other = start, table.starts[table.slots[slot]]
        while at < end and text[at] == table.spellings[other]:
            at, other = at + 1, other + 1
        if at == end and table.spellings[other] == _NEWLINE:
            break
        slot = (slot + 1) & mask
    return int(slot), end


@kernel
def _fill(table: _WordTable) -> None:
    for word in range(len(table.starts)):
        slot, end = _slot(table, table.spellings, table.starts[word])
        if end > table.starts[word]:
            table.slots[slot] = word


@inline
def _number(text: np.ndarray, at: int) -> tuple[float, int]:
    """The value of the field at `at`, or NaN if it is no plain number; and the field's end."""
    sign = -1.0 if text[at] == _MINUS else 1.0
    at += sign < 0
    if text[at] == _I and text[at + 1] == _N and text[at + 2] == _F:
        return sign * np.inf if _ends_field(text[at + 3]) else np.nan, at + 3
    mantissa, exponent, digits, fraction = 0, 0, 0, False
    while _ZERO <= text[at] < _ZERO + 10 or (text[at] == _POINT and not fraction):
        if text[at] == _POINT:
            fraction = True
        elif mantissa < _MOST_EXACT:
            mantissa = 10 * mantissa + int(text[at]) - _ZERO
            exponent, digits = exponent - fraction, digits + 1
        else:
            exponent += not fraction
        at += 1
    if text[at] | _LOWER_CASE == _E:
        direction, power = -1 if text[at + 1] == _MINUS else 1, 0
        at += 1 + (direction < 0 or text[at + 1] == _PLUS)
        digits *= _ZERO <= text[at] < _ZERO + 10
        while _ZERO <= text[at] < _ZERO + 10 and power < len(_POWERS_OF_TEN):
            power, at = 10 * power + int(text[at]) - _ZERO, at + 1
        exponent += direction * power
    if not (digits and _ends_field(text[at]) and abs(exponent) < len(_POWERS_OF_TEN)):
        return np.nan, at
    scale = _POWERS_OF_TEN[abs(exponent)]
    return sign * (mantissa / scale if exponent < 0 else mantissa * scale), at


@kernel
def _parse(text: np.ndarray, table: _WordTable, rows: Rows) -> int:
    """Fill the rows, counting lines from 0. Return how many there are, or -1."""
    at, line, count = np.int64(0), 0, 0
    while at < len(text):
        at = _next_field(text, at)
        if text[at] != _NEWLINE:
            log_prob, at = _number(text, at)
            for column in range(rows.words.shape[1]):
                slot, at = _slot(table, text, _next_field(text, at))
                if table.slots[slot] < 0:
                    return -1
                rows.words[count, column] = table.slots[slot]
            backoff, at = 0.0, _next_field(text, at)
            if text[at] != _NEWLINE:
                backoff, at = _number(text, at)
                at = _next_field(text, at)
            if log_prob != log_prob or backoff != backoff or text[at] != _NEWLINE:
                return -1
            rows.values[count, 0], rows.values[count, 1] = log_prob, backoff
            rows.lines[count], count = line, count + 1
        at, line = at + 1, line + 1
    return count

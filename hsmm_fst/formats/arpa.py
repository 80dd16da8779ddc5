"""Back-off n-gram models as arrays, and their ARPA files."""

import gzip
import logging
import math
import re
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath, atomic_file
from hsmm_fst.formats.text import open_binary, read_line_blocks

BEGIN, END, UNKNOWN = "<s>", "</s>", "<unk>"
NEVER = -99.0  # how ARPA files write the logarithm of zero

_COUNT = re.compile(r"ngram\s+(\d{1,4})\s*=\s*(\d{1,18})")
_CUT_SHORT = "the file ends before \\end\\; it was cut short, so copy or build it again"
_KENLM_MAGIC = b"mmap lm http://kheafield.com/code"
_LARGE = 200_000  # n-grams; fewer are read sooner than the parser for blocks is compiled
_BATCH = 1 << 18  # n-grams that are looked up at once
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class NgramModel:
    """A trie whose nodes are n-grams, sorted by (history, word) and so also by length.

    Node 0 is the empty history, and node `1 + w` is the unigram of `words[w]`.
    """

    words: tuple[str, ...]
    bounds: tuple[int, ...]  # the n-grams of length n are the nodes bounds[n]:bounds[n + 1]
    history: np.ndarray  # (nodes,) int32, the node without the last word; -1 for node 0
    word: np.ndarray  # (nodes,) int32, the last word
    log_prob: np.ndarray  # (nodes,) float32, base 10; -inf for never
    backoff: np.ndarray  # (nodes,) float32, base 10; -inf for no backing off

    @property
    def order(self) -> int:
        return len(self.bounds) - 2

    @property
    def counts(self) -> list[int]:
        """The number of unigrams, bigrams and so on."""
        return np.diff(self.bounds)[1:].tolist()

    def nodes(self, length: int) -> slice:
        """The nodes of the n-grams of one length."""
        return slice(self.bounds[length], self.bounds[length + 1])

    def find(self, history: np.ndarray, word: np.ndarray) -> np.ndarray:
        """The node that extends each history by each word, or -1."""
        nodes = np.empty(len(word), np.int32)
        for start in range(0, len(word), _BATCH):
            batch = slice(start, start + _BATCH)
            wanted = history[batch].astype(np.int64) * len(self.words) + word[batch]
            order = np.argsort(wanted)  # bisection in order misses the cache far less
            wanted = wanted[order]
            found = np.searchsorted(self._keys, wanted).clip(max=len(self._keys) - 1)
            nodes[batch][order] = np.where((self._keys[found] == wanted) & (wanted >= 0), found, -1)
        return nodes

    @cached_property
    def _keys(self) -> np.ndarray:
        return self.history.astype(np.int64) * len(self.words) + self.word

    @classmethod
    def empty(cls, words: tuple[str, ...]) -> "NgramModel":
        """A model of order 0, to be extended one length at a time."""
        zero = np.zeros(1, np.float32)
        return cls(words, (0, 1), np.full(1, -1, np.int32), np.zeros(1, np.int32), zero, zero)

    def extended(
        self, history: np.ndarray, word: np.ndarray, log_prob: np.ndarray, backoff: np.ndarray
    ) -> "NgramModel":
        """This model with n-grams of the next length, given sorted by (history, word)."""
        return NgramModel(
            self.words,
            (*self.bounds, self.bounds[-1] + len(word)),
            np.concatenate([self.history, history], dtype=np.int32),
            np.concatenate([self.word, word], dtype=np.int32),
            np.concatenate([self.log_prob, log_prob], dtype=np.float32),
            np.concatenate([self.backoff, backoff], dtype=np.float32),
        )


def read_arpa(path: StrPath, encoding: str | None = None) -> NgramModel:
    """Read an ARPA file of any order. `<s>`, `</s>` and `<unk>` come back in lower case."""
    refuse_kenlm_binary(path)
    source = _Source(path, encoding)
    lines = source.lines()
    counts, (number, line) = _read_counts(lines, path)
    ids: dict[str, int] = {}
    model = NgramModel.empty(())
    for length, count in enumerate(counts, 1):
        section, heading = _Section(length, path), number
        if line == f"\\{length}-grams:":
            if length > 1 and sum(counts[1:]) >= _LARGE:
                source.take_block = section.block_reader(ids)
            number, line = section.read(lines, ids)
        elif count:
            raise InputError(f"expected \\{length}-grams: but found {line[:40]!r}", path, number)
        if len(section.lines) != count:
            raise InputError(
                f"the header promises {count} {length}-grams but there are {len(section.lines)}; "
                f"correct 'ngram {length}=' or build the model again",
                path,
                heading,
            )
        if length == 1:
            model = NgramModel.empty(_vocabulary(ids, path))
        model = section.added_to(model)
    if line != "\\end\\":
        raise InputError(
            f"expected \\end\\ after the {len(counts)}-grams, the longest that the header lists, "
            f"but found {line[:40]!r}",
            path,
            number,
        )
    model.backoff[model.nodes(model.order)] = 0  # the longest n-grams are never a history
    return model


def refuse_kenlm_binary(path: StrPath) -> None:
    if not Path(path).is_file():  # a pipe can be read only once
        return
    with open_binary(path) as file:
        if file.read(len(_KENLM_MAGIC)) == _KENLM_MAGIC:
            raise InputError(
                "is a KenLM binary file, which only KenLM reads; give the ARPA file that "
                "build_binary made it from, or make one from text with `hsmm-fst lm`",
                path,
            )


class _Source:
    """The lines of a file, without the blocks of them that `take_block` reads at one go."""

    def __init__(self, path: StrPath, encoding: str | None) -> None:
        self._blocks = read_line_blocks(path, encoding)
        self.take_block: Callable[[int, str], bool] | None = None

    def lines(self) -> Iterator[tuple[int, str]]:
        for first, block in self._blocks:
            if not (self.take_block and self.take_block(first, block)):
                lines = enumerate(map(str.strip, block.split("\n")), first)
                yield from ((number, line) for number, line in lines if line)


def _read_counts(
    lines: Iterator[tuple[int, str]], path: StrPath
) -> tuple[list[int], tuple[int, str]]:
    """The counts in the header, and the line after them."""
    if not any(line == "\\data\\" for _, line in lines):
        raise InputError("not an ARPA model: no line says \\data\\; `hsmm-fst lm` makes one", path)
    counts: list[int] = []
    for number, line in lines:
        if counts and line.startswith("\\"):
            return counts, (number, line)
        match = _COUNT.fullmatch(line)
        if not match or int(match[1]) != len(counts) + 1:
            expected = f"ngram {len(counts) + 1}=COUNT"
            raise InputError(f"expected {expected!r} but found {line[:40]!r}", path, number)
        counts.append(int(match[2]))
    raise InputError(_CUT_SHORT, path)


def _vocabulary(ids: dict[str, int], path: StrPath) -> tuple[str, ...]:
    spelling = {mark.upper(): mark for mark in (BEGIN, END, UNKNOWN) if mark not in ids}
    words = tuple(spelling.get(word, word) for word in ids)
    for mark in (BEGIN, END):
        if mark not in words:
            raise InputError(f"there is no 1-gram {mark}; build the model with {BEGIN} {END}", path)
    return words


class _Section:
    """The n-grams of one length, in the order of the file."""

    def __init__(self, length: int, path: StrPath) -> None:
        self.length, self.path = length, path
        self.lines, self.words, self.values = array("q"), array("i"), array("f")

    def block_reader(self, ids: dict[str, int]) -> Callable[[int, str], bool]:
        """A function that adds a block of lines if all are plain, and says whether it did."""
        from hsmm_fst.formats.arpa_blocks import BlockParser  # small files need no numba

        parser = BlockParser(ids)

        def take(first: int, block: str) -> bool:
            if (rows := parser.parse(first, block, self.length)) is None:
                return False
            self.lines.frombytes(rows.lines.tobytes())
            self.words.frombytes(rows.words.tobytes())
            self.values.frombytes(rows.values.tobytes())
            return True

        return take

    def read(self, lines: Iterator[tuple[int, str]], ids: dict[str, int]) -> tuple[int, str]:
        """Read up to the next heading and return it. Unigrams are added to `ids`."""
        end, id_of = self.length + 1, ids.__getitem__
        add_line, add_words, add_value = self.lines.append, self.words.extend, self.values.append
        for number, line in lines:
            if line[0] == "\\":
                return number, line
            fields = line.replace("\t", " ").split(" ")  # a no-break space is part of a word
            if "" in fields:
                fields = list(filter(None, fields))
            try:
                if not end <= len(fields) <= end + 1:
                    raise ValueError
                add_value(float(fields[0]))
                add_value(float(fields[end]) if len(fields) > end else 0.0)
                if end == 2:
                    ids.setdefault(fields[1], len(ids))
                add_words(map(id_of, fields[1:end]))
            except (ValueError, KeyError) as error:
                if next(lines, None) is None:
                    break
                problem = (
                    f"the word {error} has no 1-gram; add one, or build the model again"
                    if isinstance(error, KeyError)
                    else f"expected a log probability, {self.length} word(s) and perhaps a "
                    f"back-off weight, but found {line[:60]!r}"
                )
                raise InputError(problem, self.path, number) from None
            add_line(number)
        raise InputError(_CUT_SHORT, self.path)

    def added_to(self, model: NgramModel) -> NgramModel:
        words = np.frombuffer(self.words, np.int32).reshape(-1, self.length)
        values = np.frombuffer(self.values, np.float32).reshape(-1, 2)
        self._refuse(np.flatnonzero(~(values < -NEVER).all(axis=1)), "is not a logarithm")
        self._refuse(
            np.flatnonzero(values[:, 0] > 1e-3),  # some toolkits round to just above zero
            "has a probability above 1; the first column holds logarithms to base 10",
        )
        values[values <= NEVER] = -math.inf
        history = 1 + words[:, 0] if self.length > 1 else np.zeros(len(words), np.int32)
        for column in words.T[1:-1]:
            history = model.find(history, column)
        self._skip(np.flatnonzero(history < 0), "whose history is not in the model")
        keys = history.astype(np.int64) * len(model.words) + words[:, -1]
        kept = self._sorted(keys, values[:, 0])
        del keys
        return model.extended(history[kept], words[kept, -1], values[kept, 0], values[kept, 1])

    def _sorted(self, keys: np.ndarray, log_prob: np.ndarray) -> np.ndarray | slice:
        """The rows in the order of their keys, without repeats or negative keys."""
        if (keys[:1] >= 0).all() and (keys[:-1] < keys[1:]).all():
            return slice(None)
        lost = np.count_nonzero(keys < 0)
        kept = np.argsort(keys)[lost:]
        repeats = np.diff(keys[kept], prepend=-1) == 0  # also words that differ only before NFC
        if repeats.any():
            kept = np.lexsort((-log_prob, keys))[lost:]
            self._skip(kept[repeats], "that repeat others at least as probable")
        return kept[~repeats]

    def _skip(self, rows: np.ndarray, reason: str) -> None:
        if len(rows):
            where = f"{self.path}:{self.lines[rows.min()]}"
            _log.warning(f"{where}: skipped {len(rows)} {self.length}-grams {reason}")

    def _refuse(self, rows: np.ndarray, problem: str) -> None:
        if len(rows):
            raise InputError(
                f"this {self.length}-gram {problem}", self.path, self.lines[rows.min()]
            )


def write_arpa(path: StrPath, model: NgramModel) -> None:
    """Write an ARPA file, compressed if the name ends in `.gz`."""
    compress = Path(path).suffix == ".gz"
    with atomic_file(path) as temporary, temporary.open("wb") as file:
        for text in _arpa_text(model):
            file.write(gzip.compress(text.encode(), 3, mtime=0) if compress else text.encode())


def _arpa_text(model: NgramModel, block: int = 200_000) -> Iterator[str]:
    yield "\\data\\\n" + "".join(f"ngram {n}={c}\n" for n, c in enumerate(model.counts, 1))
    spelling = np.array(model.words, object)
    for length in range(1, model.order + 1):
        yield f"\n\\{length}-grams:\n"
        row = "%.6g\t" + " ".join(["%s"] * length) + ("\t%.6g\n" if length < model.order else "\n")
        first, last = model.bounds[length : length + 2]
        for start in range(first, last, block):
            nodes = np.arange(start, min(start + block, last))
            columns = [model.backoff[nodes].clip(min=NEVER)] if length < model.order else []
            log_prob = model.log_prob[nodes].clip(min=NEVER)
            for _ in range(length):
                columns.insert(0, spelling[model.word[nodes]])
                nodes = model.history[nodes]
            rows = zip(log_prob.tolist(), *(column.tolist() for column in columns), strict=True)
            yield "".join(map(row.__mod__, rows))
    yield "\n\\end\\\n"

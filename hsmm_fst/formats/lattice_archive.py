"""Kaldi lattice archives, with duration costs kept in a file beside them."""

import gzip
import hashlib
import logging
import mmap
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.output import StrPath, atomic_file
from hsmm_fst.base.ownership import note_inputs
from hsmm_fst.base.weights import Weights
from hsmm_fst.formats.archives import note_archives, parse_entry
from hsmm_fst.formats.compressed import is_gzip, read_blocks
from hsmm_fst.formats.kaldi_lattice import (
    KaldiLattice,
    binary_form,
    parse_binary,
    parse_text,
    text_form,
)
from hsmm_fst.formats.lattice import ACOUSTIC, DURATION, GRAPH, Lattice
from hsmm_fst.formats.lattice_graph import joined_chains, split_arcs, tidied
from hsmm_fst.formats.lattice_sidecar import (
    HEADER_SIZE,
    Origin,
    read_sidecar,
    sidecar_header,
    sidecar_path,
)
from hsmm_fst.formats.openfst import MAGIC, Bytes
from hsmm_fst.formats.paths import table_path
from hsmm_fst.formats.text import open_binary, read_lines

_BINARY_KEY = re.compile(rb"(\S{1,4096}) (?=" + re.escape(MAGIC) + rb")")
_NO_ARCS = rb"\S++ *\r?\n(?:\d+(?:[ \t]\S*,\S*)?[ \t]*\r?\n)?\r?\n"
_TEXT_START = re.compile(rb"(?:%b)*+\S++ *\r?\n\d+[ \t]+\d+[ \t]+\d+\s" % _NO_ARCS)
_BLANK_LINE = re.compile(rb"\n[ \t\r]*\n")

_log = logging.getLogger(__name__)


class LatticeArchive:
    """An archive in any of Kaldi's forms, or an scp file. Iterating yields (id, lattice).

    Without a valid sidecar `has_durations` is false, duration costs are zero and `origin` holds
    defaults. A lattice with no complete path is left out, with a warning.
    """

    def __init__(self, path: StrPath) -> None:
        note_archives(path)
        path, kind = table_path(path)
        self.path, self._content, self._is_list = path, _content(path), kind == ".scp"
        note_inputs([sidecar_path(path)])
        sidecar = read_sidecar(path, self._content)
        self.has_durations = sidecar is not None
        self.origin = sidecar[0] if sidecar else Origin()
        self._durations: np.ndarray = sidecar[1] if sidecar else np.empty(0)

    def __iter__(self) -> Iterator[tuple[str, Lattice]]:
        seen, used = set(), 0
        entries = self._binary() if _BINARY_KEY.match(self._content) else self._text()
        for key, (graph, start, end, compact) in self._listed() if self._is_list else entries:
            with self.about(key):
                require(key not in seen, "its id is repeated; give each utterance its own")
                seen.add(key)
                durations = self._durations[used : used + len(graph.word)]
                used += len(durations)
                if self.has_durations:
                    require(len(durations) == len(graph.word), "its duration costs are missing")
                    graph.costs[:, DURATION] = duration = np.nan_to_num(durations).astype(float)
                    graph.costs[:, ACOUSTIC] -= self.origin.weights.duration_weight * duration
                lattice = tidied(graph, start, end)
            if lattice is None:
                _log.warning(f"{self.path}: the lattice {key!r} is empty, and is left out")
            elif compact:
                yield key, lattice
            else:
                intact = len(durations) == len(lattice.word)  # then the arcs kept their order
                yield (
                    key,
                    joined_chains(lattice, np.isnan(durations) if intact else lattice.word == 0),
                )

    @contextmanager
    def about(self, key: str) -> Iterator[None]:
        """Name the archive and the lattice in any `InputError` raised inside."""
        try:
            yield
        except InputError as error:
            if str(error).startswith(f"{self.path}:"):
                raise
            raise InputError(f"lattice {key!r}: {error}", self.path) from None

    def _listed(self) -> Iterator[tuple[str, KaldiLattice]]:
        content = lru_cache(1)(_content)
        for number, line in read_lines(self.path):
            key, *place = line.split(maxsplit=1)
            if not place:
                raise InputError("expected `id file:offset`; complete the line", self.path, number)
            with self.about(key):
                ref = parse_entry(place[0], self.path.parent)
                data, start = content(ref.path), ref.offset
                if data[start : start + 4] == MAGIC:
                    entry, _ = parse_binary(data, start)
                else:
                    end = _BLANK_LINE.search(data, start)
                    require(end, f"no lattice starts at {place[0]}; write the scp file again")
                    text = data[start : end and end.start()].decode(errors="replace")
                    lines = [(number, line.strip()) for line in text.split("\n") if line.strip()]
                    entry = parse_text(lines, self.path)
            yield key, entry

    def _binary(self) -> Iterator[tuple[str, KaldiLattice]]:
        position = 0
        while position < len(self._content):
            match = _BINARY_KEY.match(self._content, position)
            if not match:
                raise InputError(
                    f"no lattice at byte {position}; copy the archive again", self.path
                )
            key = match[1].decode(errors="replace")
            with self.about(key):
                entry, position = parse_binary(self._content, match.end())
            yield key, entry

    def _text(self) -> Iterator[tuple[str, KaldiLattice]]:
        if re.match(rb"\S+ \0B", self._content):
            raise InputError(
                "is a Kaldi archive of matrices or vectors, not of lattices", self.path
            )
        if self._content and not Path(self.path).is_file():
            raise InputError("a text archive cannot come from a pipe; save it first", self.path)
        for key, lines in _paragraphs(self.path):
            with self.about(key):
                entry = parse_text(lines, self.path)
            yield key, entry
        if self._content and not re.search(rb"\n[ \t\r\0]*\n[\s\0]*$", self._content[-99:]):
            _log.warning(f"{self.path}: does not end in a blank line, so it may be cut short")


def _paragraphs(path: StrPath) -> Iterator[tuple[str, list[tuple[int, str]]]]:
    """A text archive has an id on a line of its own, that lattice's lines, and a blank line."""
    key, previous = None, -1
    lines: list[tuple[int, str]] = []
    for number, line in read_lines(path):
        if number > previous + 1:
            if key is not None:
                yield key, lines
            if len(line.split()) > 1:
                raise InputError(
                    f"expected an id alone, as in a Kaldi lattice archive, not {line[:50]!r}",
                    path,
                    number,
                )
            key, lines = line, []
        else:
            lines.append((number, line))
        previous = number
    if key is not None:
        yield key, lines


def _content(path: StrPath) -> Bytes:
    with open_binary(path) as file:
        if is_gzip(file):
            return b"".join(read_blocks(file, path))
        try:
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        except (ValueError, OSError):  # an empty file, or a pipe
            return file.read()


def is_lattice_archive(path: StrPath) -> bool:
    """Whether a file holds lattices rather than transcripts."""
    path, kind = table_path(path)
    content = _content(path) if path.is_file() else b""
    return kind == ".scp" or bool(_BINARY_KEY.match(content) or _TEXT_START.match(content))


class LatticeWriter:
    """Streams lattices into an archive, which appears with its sidecar when the block ends well.

    Kaldi's acoustic cost is `acoustic + weights.duration_weight × duration`.
    """

    def __init__(
        self,
        path: StrPath,
        weights: Weights,
        frame_shift: float,
        time_offset: float,
        *,
        text: bool = False,
        compact: bool = True,
        sidecar: bool = True,
    ) -> None:
        self._path, self._origin = Path(path), Origin(weights, frame_shift, time_offset)
        self._form, self._compact = text_form if text else binary_form, compact
        self._has_sidecar = sidecar and (self._path.is_file() or not self._path.exists())
        self._digests = hashlib.sha256(), hashlib.sha256()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            if self._has_sidecar:
                temporary = stack.enter_context(atomic_file(sidecar_path(self._path)))
                self._sidecar = stack.enter_context(temporary.open("wb"))
                self._sidecar.seek(HEADER_SIZE)
            temporary = stack.enter_context(atomic_file(self._path))
            self._archive = stack.enter_context(temporary.open("wb"))
            stack.push(self._finish)
            self._stack = stack.pop_all()
        return self

    def write(self, key: str, lattice: Lattice) -> None:
        require(key.split() == [key], f"the id {key!r} has a space, which Kaldi archives forbid")
        continues = np.zeros(len(lattice.word), bool)
        if not self._compact:
            lattice, continues = split_arcs(lattice)
        duration = lattice.costs[:, DURATION]
        acoustic = lattice.costs[:, ACOUSTIC] + self._origin.weights.duration_weight * duration
        costs = np.column_stack([lattice.costs[:, GRAPH], acoustic]).astype(np.float32)
        entry = f"{key} ".encode() + self._form(lattice, costs, self._compact)
        self._archive.write(
            gzip.compress(entry, 3, mtime=0) if self._path.suffix == ".gz" else entry
        )
        if self._has_sidecar:
            durations = np.where(continues, np.nan, duration).astype("<f4").tobytes()
            self._sidecar.write(durations)
            self._digests[0].update(entry)
            self._digests[1].update(durations)

    def _finish(self, *error: Any) -> None:
        if self._has_sidecar and error[0] is None:
            self._sidecar.seek(0)
            self._sidecar.write(
                sidecar_header(self._origin, *(d.hexdigest() for d in self._digests))
            )
            self._sidecar.flush()  # a full disk must show before the archive is replaced

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

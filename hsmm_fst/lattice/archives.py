"""A lattice archive with its words and weights: reading it, and writing a changed copy."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.output import check_distinct
from hsmm_fst.base.ownership import claim
from hsmm_fst.formats.lattice import Lattice
from hsmm_fst.formats.lattice_archive import LatticeArchive, LatticeWriter
from hsmm_fst.formats.lattice_sidecar import sidecar_path
from hsmm_fst.formats.paths import table_path
from hsmm_fst.formats.symbols import read_symbols, write_symbols
from hsmm_fst.lattice.paths import best_path

_log = logging.getLogger(__name__)


class Lattices:
    """An archive, the names of its words, and its weights as the command line changed them."""

    def __init__(
        self,
        ark: Path,
        words: Path | None = None,
        encoding: str | None = None,
        frame_shift: float | None = None,
        *,
        needs_words: bool = True,
        **weights: float | None,
    ) -> None:
        self.archive = LatticeArchive(ark)
        ark = self.archive.path
        self._words_path = words or ark.with_name("words.txt")
        self.words: list[str] = []
        if words or self._words_path.exists():
            self.words = read_symbols(self._words_path, encoding)
        elif needs_words:
            raise InputError("there is no words.txt beside it; name the table with --words", ark)
        changed = {name: value for name, value in weights.items() if value is not None}
        if "duration_weight" in changed and not self.archive.has_durations:
            raise InputError(
                f"--duration-weight needs the file {sidecar_path(ark).name} that decode wrote", ark
            )
        origin = self.archive.origin
        self.weights = replace(origin.weights, **changed)
        self.origin = replace(
            origin, weights=self.weights, frame_shift=frame_shift or origin.frame_shift
        )

    def __iter__(self) -> Iterator[tuple[str, Lattice]]:
        for key, lattice in self.archive:
            for word in set(lattice.word.tolist()) - {0} if self.words else ():
                with self.archive.about(key):
                    require(
                        word < len(self.words) and self.words[word],
                        f"word {word} is not in {self._words_path}; name its table with --words",
                    )
            yield key, lattice

    def has_words_in(self, folder: Path) -> bool:
        return self._words_path.resolve() == (folder / "words.txt").resolve()

    def spelled(self, words: tuple[int, ...]) -> list[str]:
        return [self.words[word] for word in words]

    def best(self) -> dict[str, list[str]]:
        return {key: self.spelled(best_path(lattice, self.weights).words) for key, lattice in self}

    def save(
        self,
        out: Path,
        change: Callable[[Lattice], Lattice | None],
        text: bool = False,
        compact: bool = True,
    ) -> None:
        """Write the changed lattices, and the words beside them unless a table is there."""
        out = table_path(out)[0]
        check_distinct(out, table := out.with_name("words.txt"))
        claim(out)
        claim(sidecar_path(out))
        origin, count, before, after = self.origin, 0, 0, 0
        form = {"text": text, "compact": compact, "sidecar": self.archive.has_durations}
        with LatticeWriter(
            out, self.weights, origin.frame_shift, origin.time_offset, **form
        ) as writer:
            for key, lattice in self:
                with self.archive.about(key):
                    changed = change(lattice)
                if changed is None:
                    _log.warning(f"no path of the lattice {key!r} remains, so it is left out")
                    continue
                writer.write(key, changed)
                count, before, after = (
                    count + 1,
                    before + len(lattice.word),
                    after + len(changed.word),
                )
        if self.words and out.is_file():
            if not table.exists():
                write_symbols(table, self.words)
            elif not self.has_words_in(out.parent) and not _holds(table, self.words):
                _log.warning(
                    f"{table} holds other words; read {out} with --words {self._words_path}"
                )
        _log.info(f"wrote {count} lattices to {out}: {before:,} arcs became {after:,}")


def _holds(table: Path, words: list[str]) -> bool:
    try:
        return read_symbols(table) == words
    except InputError:
        return False

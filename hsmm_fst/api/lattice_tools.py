"""What `hsmm-fst lattice` does with an archive."""

import logging
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hsmm_fst.api.scoring import matching_of
from hsmm_fst.base.errors import InputError, suggest
from hsmm_fst.base.output import check_folder_target, earlier_results, retire_results, write_text
from hsmm_fst.base.ownership import claim
from hsmm_fst.corpus.corpus import read_placings
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.evaluation.oracle import score_lattices
from hsmm_fst.evaluation.references import check_ids, reference_of
from hsmm_fst.formats.arpa import read_arpa
from hsmm_fst.formats.ctm import CtmEntry, write_ctm
from hsmm_fst.formats.lattice import Lattice
from hsmm_fst.formats.paths import output_path
from hsmm_fst.formats.pictures import write_picture
from hsmm_fst.formats.symbols import write_symbols
from hsmm_fst.lattice.archives import Lattices
from hsmm_fst.lattice.nbest import nbest
from hsmm_fst.lattice.sweeps import prune, timed_words

_log = logging.getLogger(__name__)


def nbest_rows(lattices: Lattices, n: int) -> Iterator[tuple[str, list[float], list[str]]]:
    """The id with the rank, the three costs and their total, and the words."""
    for key, lattice in lattices:
        for rank, path in enumerate(nbest(lattice, lattices.weights, n), 1):
            yield f"{key}-{rank}", [*path.costs, path.total], lattices.spelled(path.words)


def oracle_summary(
    lattices: Lattices, ref: Path, same: Mapping[str, str], encoding: str | None
) -> dict[str, Any]:
    reference = reference_of(ref, encoding)
    score = score_lattices(reference, lattices, lattices.words, matching_of(same))
    found = {*score.errors.ids, *score.errors.extra}.difference(score.errors.missing)
    check_ids(reference, sorted(found), lattices.archive.path)
    return score.summary()


def save_ctm(lattices: Lattices, out: Path, segments: Path | None, reading: ReadOptions) -> None:
    """`segments`, a Kaldi file or the DATA that was decoded, places the ids in their recordings."""
    placed = read_placings(segments, reading) if segments else {}
    entries = []
    if not lattices.archive.has_durations:
        _log.warning("times in Kaldi's lattices are exact only after its lattice-align-words")
    for key, lattice in lattices:
        if segments and key not in placed:
            raise InputError(f"has no utterance {key!r}; name the data that was decoded", segments)
        file, channel = placed[key].file_and_channel if segments else (key, reading.channel or 1)
        offset = placed[key].start if segments else 0.0
        for word in timed_words(lattice, lattices.weights):
            start, end = lattices.origin.seconds(np.array([word.start, word.end])).tolist()
            said = lattices.words[word.word], word.confidence
            entries.append(CtmEntry(file, offset + start, end - start, *said, str(channel)))
    write_ctm(out, entries)


def save_pruned(lattices: Lattices, beam: float, out: Path) -> None:
    lattices.save(out, lambda lattice: prune(lattice, lattices.weights, beam))


def save_rescored(
    lattices: Lattices, lms: tuple[Path, Path], beam: float | None, out: Path, encoding: str | None
) -> None:
    """`lms` are the old language model and the new one."""
    from hsmm_fst.lattice.rescore import Rescorer

    old, new = (read_arpa(path, encoding) for path in lms)
    rescorer = Rescorer(old, new, lattices.words)

    def rescored(lattice: Lattice) -> Lattice | None:
        return rescorer(lattice if beam is None else prune(lattice, lattices.weights, beam))

    lattices.save(out, rescored)


def export_each(lattices: Lattices, form: str, out: Path) -> None:
    from hsmm_fst.graph.arrays import write_fst
    from hsmm_fst.graph.graph import FILES
    from hsmm_fst.lattice.export import slf_text, word_acceptor

    # The words that were read may stay where they are.
    table = [] if form == "slf" or lattices.has_words_in(out) else ["words.txt"]
    check_folder_target(out, table)
    earlier, written = earlier_results(out, f"*.{form}"), []
    for key, lattice in lattices:
        claim(path := output_path(out, key, f".{form}"))
        written.append(path)
        if form == "fst":
            write_fst(path, word_acceptor(lattice, lattices.weights), vector=True)
        else:
            write_text(path, slf_text(key, lattice, lattices.words, lattices.origin))
    if table:
        write_symbols(out / "words.txt", lattices.words)
    retire_results(earlier - {out / name for name in FILES}, written, written)


def draw_one(lattices: Lattices, key: str, most: int, out: Path) -> None:
    from hsmm_fst.lattice.draw import draw

    others = []
    for found, lattice in lattices:
        if found == key:
            write_picture(out, draw(key, lattice, lattices.words, lattices.origin, most))
            return
        others.append(found)
    raise InputError(f"has no lattice {key!r}; {suggest(key, others)}", lattices.archive.path)

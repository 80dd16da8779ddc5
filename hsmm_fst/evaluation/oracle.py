"""How good and how large a set of lattices is."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hsmm_fst.evaluation.errors import WORDS, Errors, Matching, Transcripts, count_errors
from hsmm_fst.formats.lattice import Lattice
from hsmm_fst.lattice.oracle import oracle_words
from hsmm_fst.lattice.sweeps import state_frames


@dataclass(frozen=True)
class OracleScore:
    errors: Errors  # of the path nearest to the reference in each lattice
    density: float  # word arcs per reference word
    depth: float  # arcs that cover a frame, on average

    def summary(self) -> dict[str, Any]:
        return self.errors.summary() | {"density": self.density, "depth": self.depth}


def score_lattices(
    reference: Transcripts,
    lattices: Iterable[tuple[str, Lattice]],
    words: Sequence[str],
    matching: Matching = Matching(),  # noqa: B008
) -> OracleScore:
    """An utterance without a lattice counts as deleted, but not toward density."""
    reference = matching.texts(reference)
    names = [" ".join(matching.words([word])) for word in words]
    index = {name: label for label, name in enumerate(names) if label}
    scored_as = np.array([0, *(index[name] for name in names[1:])], np.int32)
    nearest: dict[str, list[str]] = {}
    word_arcs = covered = frames = 0
    for key, lattice in lattices:
        nearest[key] = []
        if key in reference:
            said = [index.get(word, -1) for word in reference[key]]
            path = oracle_words(replace(lattice, word=scored_as[lattice.word]), said)
            nearest[key] = [part for word in path for part in names[word].split()]
            word_arcs += int(np.count_nonzero(lattice.word))
            covered += len(lattice.labels)
            frames += int(state_frames(lattice)[-1])
    errors = count_errors(reference, nearest)
    spoken = int(errors.counts[[key in nearest for key in errors.ids], WORDS].sum())
    return OracleScore(errors, word_arcs / max(spoken, 1), covered / max(frames, 1))

"""Lattices for other toolkits: OpenFst acceptors and HTK's Standard Lattice Format."""

import re
from collections.abc import Sequence

import numpy as np

from hsmm_fst.base.weights import Weights
from hsmm_fst.formats.lattice import Lattice
from hsmm_fst.formats.lattice_sidecar import Origin
from hsmm_fst.graph.arrays import FstArrays, from_arcs
from hsmm_fst.lattice.paths import arc_costs
from hsmm_fst.lattice.sweeps import state_frames


def word_acceptor(lattice: Lattice, weights: Weights) -> FstArrays:
    """The words with their weighted costs; silence is epsilon."""
    final = np.append(np.full(lattice.states - 1, np.inf), 0)
    word, cost = lattice.word, arc_costs(lattice, weights)
    return from_arcs(lattice.states, 0, lattice.source, word, word, cost, lattice.target, final)


def slf_text(key: str, lattice: Lattice, words: Sequence[str], origin: Origin) -> str:
    """HTK scores a path as Σa + lmscale × Σl + wdpenalty × words: -lm_weight times our cost."""
    weights = origin.weights
    penalty = 0 - weights.insertion_penalty * weights.lm_weight  # "0 -" avoids writing -0
    lines = [
        "VERSION=1.0",
        f"UTTERANCE={_escaped(key)}",
        f"lmscale={weights.lm_weight:g} wdpenalty={penalty:g}",
        f"N={lattice.states} L={len(lattice.word)}",
    ]
    times = origin.seconds(state_frames(lattice)).tolist()
    lines += [f"I={state} t={time:.3f}" for state, time in enumerate(times)]
    names = {
        word: _escaped(words[word]) if word else "!NULL"
        for word in np.unique(lattice.word).tolist()
    }
    graph, acoustic, duration = 0 - lattice.costs.T
    columns = (
        lattice.source,
        lattice.target,
        lattice.word,
        acoustic + weights.duration_weight * duration,
        graph,
    )
    for arc, row in enumerate(zip(*(column.tolist() for column in columns), strict=True)):
        lines.append(
            f"J={arc} S={row[0]} E={row[1]} W={names[row[2]]} a={row[3]:.4f} l={row[4]:.4f}"
        )
    return "\n".join(lines) + "\n"


def _escaped(text: str) -> str:
    """HTK reads a backslash as an escape, and a leading quote as the start of a quoted string."""
    return re.sub(r"""\\|^["']""", r"\\\g<0>", text)

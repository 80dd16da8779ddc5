"""Lattices for other toolkits: OpenFst acceptors and HTK's Standard Lattice Format."""

import re
from collections import Counter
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
    """HTK scores a path as Σa + lmscale × Σl + wdpenalty × words: -lm_weight times our cost.

    HTK keeps a link's word in the node where it ends. So where links with different words meet,
    each word gets a node of its own, from which a `!NULL` link leads on.
    """
    arcs = list(zip(lattice.target.tolist(), lattice.word.tolist(), strict=True))
    arrivals = Counter(state for state, _ in set(arcs))
    split = {(state, word) for state, word in arcs if word and arrivals[state] > 1}
    # In this order every link goes to a higher node.
    keys = [*split, *((state, 0) for state in range(lattice.states))]
    nodes = {key: node for node, key in enumerate(sorted(keys, key=lambda k: (k[0], -k[1])))}
    weights = origin.weights
    graph, acoustic, duration = 0 - lattice.costs.T
    scores = zip((acoustic + weights.duration_weight * duration).tolist(), graph, strict=True)
    links = [
        (nodes[source, 0], nodes[arc if arc in split else (arc[0], 0)], arc[1], *score)
        for source, arc, score in zip(lattice.source.tolist(), arcs, scores, strict=True)
    ]
    links += [(nodes[state, word], nodes[state, 0], 0, 0.0, 0.0) for state, word in sorted(split)]
    penalty = 0 - weights.insertion_penalty * weights.lm_weight  # "0 -" avoids writing -0
    lines = [
        "VERSION=1.0",
        f"UTTERANCE={_escaped(key)}",
        f"lmscale={weights.lm_weight:g} wdpenalty={penalty:g}",
        f"N={len(nodes)} L={len(links)}",
    ]
    times = origin.seconds(state_frames(lattice)).tolist()
    lines += [f"I={node} t={times[state]:.3f}" for (state, _), node in nodes.items()]
    names = {word: _escaped(words[word]) for word in set(lattice.word.tolist()) - {0}}
    for link, (start, end, word, a, lm) in enumerate(links):
        lines.append(
            f"J={link} S={start} E={end} W={names.get(word, '!NULL')} a={a:.4f} l={lm:.4f}"
        )
    return "\n".join(lines) + "\n"


def _escaped(text: str) -> str:
    """HTK reads a backslash as an escape, and a leading quote as the start of a quoted string."""
    return re.sub(r"""\\|^["']""", r"\\\g<0>", text)

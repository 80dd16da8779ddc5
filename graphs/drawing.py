"""Drawing a small transducer with Graphviz."""

import shutil
import subprocess
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hsmm_fst import InputError
from hsmm_fst.base.output import write_text
from hsmm_fst.graph.arrays import FstArrays, sources

_MOST_ARCS = 300
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})


def _cost(cost: float) -> str:
    return f" ({cost:.2f})" if round(cost, 2) else ""


def dot_source(fst: FstArrays, inputs: Sequence[str], outputs: Sequence[str]) -> str:
    """Arcs read `input:output (cost)`. The start is bold, and final states have two rings."""
    font = 'fontname="Helvetica,sans-serif" fontsize=11'
    lines = [f"rankdir=LR nodesep=0.15 node [shape=circle width=0.3 {font}] edge [{font}]"]
    lines.append(f"{fst.start} [style=bold]")
    for state in np.flatnonzero(np.isfinite(fst.final)):
        lines.append(f'{state} [peripheries=2 xlabel="{_cost(fst.final[state])}"]')
    parallel = defaultdict(list)  # arcs with the same ends share a line
    for arc, source in enumerate(sources(fst)):
        ends = (inputs, fst.ilabel[arc]), (outputs, fst.olabel[arc])
        text = ":".join(names[label] if label else "ε" for names, label in ends)
        parallel[source, fst.target[arc]].append(text.translate(_ESCAPES) + _cost(fst.weight[arc]))
    for (source, target), texts in parallel.items():
        label = "\\n".join(texts)
        lines.append(f'{source} -> {target} [label="{label}"]')
    return "\n".join(["digraph fst {", *lines, "}"])


def draw(fst: FstArrays, inputs: Sequence[str], outputs: Sequence[str], path: Path) -> None:
    if len(fst.target) > _MOST_ARCS:
        raise InputError(f"cannot draw more than {_MOST_ARCS} arcs; use fewer words", path)
    if not shutil.which("dot"):
        raise InputError("drawing needs `dot`; install Graphviz", path)
    source = dot_source(fst, inputs, outputs)
    run = subprocess.run(["dot", "-Tsvg"], input=source, capture_output=True, encoding="utf-8")
    if run.returncode:
        raise InputError(f"`dot` failed: {' '.join(run.stderr.split())[:200]}", path)
    write_text(path, run.stdout[run.stdout.index("<svg") :])

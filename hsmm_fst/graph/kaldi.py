"""Graphs from and for decoders that take one arc per frame, such as Kaldi's."""

import numpy as np

from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.weights import Weights
from hsmm_fst.formats.symbols import read_symbols
from hsmm_fst.formats.text import read_lines
from hsmm_fst.graph.arrays import FstArrays, read_fst
from hsmm_fst.graph.epsilons import CYCLE, has_epsilon_cycle
from hsmm_fst.graph.graph import Graph
from hsmm_fst.graph.labels import LabelledFst, Labels, one_frame_tables
from hsmm_fst.graph.look_ahead import OnTheFly
from hsmm_fst.graph.size import MOST_ARCS

_MOST_TRANSITIONS = 10_000_000


def _read_transitions(path: StrPath, encoding: str | None) -> np.ndarray:
    """The column of each transition-id, or -1."""
    columns = {}
    for number, line in read_lines(path, encoding):
        fields = line.split()
        if len(fields) != 2 or not all(f.isdecimal() and len(f) < 9 for f in fields):
            raise InputError(f"expected a transition-id and a pdf, not {line[:60]!r}", path, number)
        columns[int(fields[0])] = int(fields[1])
    if not columns or max(*columns, *columns.values()) > _MOST_TRANSITIONS:
        raise InputError(f"must list from 1 to {_MOST_TRANSITIONS} transition-ids", path)
    table = np.full(max(columns) + 1, -1, np.int32)
    table[list(columns)] = list(columns.values())
    table[0] = 0
    return table


def import_graph(
    path: StrPath, words: StrPath, transitions: StrPath | None, encoding: str | None = None
) -> Graph:
    """Wrap an HCLG whose input labels are transition-ids or, with no map, pdfs plus one."""
    fst, symbols = read_fst(path), read_symbols(words, encoding)
    largest = int(fst.ilabel.max(initial=0))
    if not 0 < largest <= _MOST_TRANSITIONS:
        raise InputError(f"its largest input label must be from 1 to {_MOST_TRANSITIONS}", path)
    if max(len(fst.target), len(fst.final)) > MOST_ARCS:
        raise InputError(f"has over {MOST_ARCS} arcs or states; prune its language model", path)
    if has_epsilon_cycle(fst):
        raise InputError(CYCLE, path)
    pdf = np.arange(-1, largest, dtype=np.int32).clip(min=0)
    if transitions is not None:
        pdf = _read_transitions(transitions, encoding)
        if largest >= len(pdf) or pdf[fst.ilabel].min() < 0:
            raise InputError(f"lacks transition-ids that {path} uses", transitions)
    if fst.olabel.max() >= len(symbols) or not all(symbols[w] for w in np.unique(fst.olabel) if w):
        raise InputError(f"lacks word labels that {path} uses", words)
    labels = Labels(pdf.clip(min=0), *np.zeros((4, len(pdf)), np.int32))
    search = LabelledFst(fst, labels, one_frame_tables(np.zeros(1)))
    return Graph(tuple(symbols), int(pdf.max()) + 1, search=search)


def export_graph(graph: Graph, weights: Weights) -> FstArrays:
    """An FST with pdfs plus one as input labels, and duration costs and penalties on its arcs."""
    fst, labels, tables = graph.search
    require(not graph.ctc, "a CTC graph is composed as it is searched, so it is not one FST")
    require(
        not (graph.search.folded or isinstance(graph.search, OnTheFly)),
        "other decoders neither apply duration tables nor compose; "
        "build the graph with --unrolled and without --on-the-fly",
    )
    emits = fst.ilabel > 0
    weight = fst.weight + weights.insertion_penalty * (fst.olabel > 0)
    weight -= weights.scales[2] * np.where(emits, tables.log_p[labels.table[fst.ilabel]], 0)
    ilabel = np.where(emits, labels.pdf[fst.ilabel] + 1, 0).astype(np.int32)
    return fst._replace(ilabel=ilabel, weight=weight.astype(np.float32))

"""G: the word acceptor, from an n-gram model or from a user's own OpenFst grammar."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from hsmm_fst.base.errors import InputError, require, some
from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.arpa import BEGIN, END, UNKNOWN, NgramModel, read_arpa, refuse_kenlm_binary
from hsmm_fst.formats.openfst import MAGIC
from hsmm_fst.formats.symbols import EPSILON, read_symbols
from hsmm_fst.formats.text import read_lines
from hsmm_fst.graph.acceptors import connected, read_binary_acceptor, read_text_acceptor
from hsmm_fst.graph.arrays import FstArrays, from_arcs, sources

_BACKOFF = -1  # stands for the back-off label until the words have been counted

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Grammar:
    """Word i has the label i, and `words[0]` is "<eps>". Arcs are sorted by input label.

    Back-off arcs have the input label `len(words)` and the output label 0. That label is Kaldi's
    #0, and has no name here so that a user's word "#0" stays a plain word.
    """

    words: tuple[str, ...]
    fst: FstArrays


def from_arpa(model: NgramModel, known: Callable[[str], bool]) -> Grammar:
    """One state per history that some n-gram extends. Words that are not `known` are dropped."""
    begin, end = model.words.index(BEGIN), model.words.index(END)
    names = list(model.words)
    names[begin] = names[end] = EPSILON
    if UNKNOWN in names and UNKNOWN.upper() not in names and not known(UNKNOWN):
        names[names.index(UNKNOWN)] = UNKNOWN.upper()
    words, labels = _labels(names, known)
    label = labels[model.word]
    cost, backoff_cost = (-math.log(10) * x.astype(float) for x in (model.log_prob, model.backoff))

    possible = np.isfinite(cost) & (model.history >= 0)
    arcs = np.flatnonzero(possible & (label > 0))
    ends = np.flatnonzero(possible & (model.word == end))
    final = np.full(len(cost), np.inf)
    final[model.history[ends]] = cost[ends]
    is_state = np.isfinite(final)
    is_state[model.history[arcs]] = True
    is_state[[0, 1 + begin]] = True

    # A history that nothing extends can only back off, so arcs into it go straight on.
    suffix = _suffixes(model)
    state, toll = np.arange(len(cost)), np.zeros(len(cost))
    for length in range(1, model.order + 1):
        passed = model.bounds[length] + np.flatnonzero(~is_state[model.nodes(length)])
        state[passed] = state[suffix[passed]]
        toll[passed] = backoff_cost[passed] + toll[suffix[passed]]

    backs = np.flatnonzero(is_state)[1:]
    reached = np.concatenate([arcs, suffix[backs]])
    return _grammar(
        words,
        start=1 + begin if model.order > 1 else 0,
        source=np.concatenate([model.history[arcs], backs]),
        label=np.concatenate([label[arcs], np.full(len(backs), _BACKOFF)]),
        weight=np.concatenate([cost[arcs], backoff_cost[backs]]) + toll[reached],
        target=state[reached],
        final=final,
    )


def _suffixes(model: NgramModel) -> np.ndarray:
    """The node of the longest n-gram that is a proper suffix of each n-gram."""
    suffix = np.zeros(len(model.word), np.int64)
    for length in range(2, model.order + 1):
        nodes = np.arange(*model.bounds[length : length + 2])
        context = model.history[nodes]
        while len(nodes):  # ends, since every word has a unigram
            context = suffix[context]
            suffix[nodes] = model.find(context, model.word[nodes])
            missing = suffix[nodes] < 0
            nodes, context = nodes[missing], context[missing]
    return suffix


def read_grammar(
    path: StrPath,
    known: Callable[[str], bool],
    symbols: StrPath | None = None,
    encoding: str | None = None,
) -> Grammar:
    """Read an ARPA model, or an OpenFst acceptor in binary or text form.

    `symbols` is a symbol table for an FST whose labels are numbers. A user's FST may be
    nondeterministic and have epsilon arcs; Kaldi's `#0:<eps>` arcs become back-off arcs.
    """
    kind = _kind(path, encoding)
    if kind == "arpa":
        build = partial(from_arpa, read_arpa(path, encoding))
    else:
        table = None if symbols is None else read_symbols(symbols, encoding)
        if kind == "binary":
            build = partial(_from_acceptor, *read_binary_acceptor(path, table))
        else:
            build = partial(_from_acceptor, *read_text_acceptor(path, table, encoding))
    try:
        return build(known)
    except InputError as error:
        raise InputError(str(error), path) from None


def _from_acceptor(names: list[str], fst: FstArrays, known: Callable[[str], bool]) -> Grammar:
    names = [EPSILON if name in (BEGIN, END) else name for name in names]
    silent = np.array([name == EPSILON for name in names])
    words, labels = _labels(names, known)
    label = np.where(fst.ilabel == fst.olabel, labels[fst.olabel], _BACKOFF)
    weight = np.where((label == 0) & ~silent[fst.olabel], np.inf, fst.weight)
    return _grammar(words, fst.start, sources(fst), label, weight, fst.target, fst.final)


def _kind(path: StrPath, encoding: str | None) -> str:
    if not Path(path).is_file():  # a pipe can be read only once
        return "arpa"
    refuse_kenlm_binary(path)
    with open(path, "rb") as file:
        if file.read(len(MAGIC)) == MAGIC:
            return "binary"
    first = ""
    for _, line in read_lines(path, encoding):
        if line == "\\data\\":
            return "arpa"
        first = first or line.split()[0]
    if not first.isdecimal():
        raise InputError(
            "neither an ARPA model (no line says \\data\\) nor an OpenFst grammar; "
            "`hsmm-fst lm` makes a model from text",
            path,
        )
    return "text"


def _labels(
    names: Sequence[str], known: Callable[[str], bool]
) -> tuple[tuple[str, ...], np.ndarray]:
    """The known words in sorted order, and the label of each name: 0 if it is not one of them."""
    wanted = set(names) - {EPSILON}
    kept = sorted(filter(known, wanted))
    dropped = sorted(wanted.difference(kept, [UNKNOWN, UNKNOWN.upper()]))
    require(
        kept or not dropped,
        f"the lexicon has none of the language model's words ({some(dropped)}); "
        "use a lexicon and a language model that belong together",
    )
    if dropped:
        _log.warning(
            f"dropped {len(dropped)} of the language model's {len(kept) + len(dropped)} words, "
            f"which the lexicon lacks: {some(dropped)}"
        )
    index = {word: label for label, word in enumerate(kept, 1)}
    return (EPSILON, *kept), np.array([index.get(name, 0) for name in names], np.int32)


def _grammar(
    words: tuple[str, ...],
    start: int,
    source: np.ndarray,
    label: np.ndarray,
    weight: np.ndarray,
    target: np.ndarray,
    final: np.ndarray,
) -> Grammar:
    """Sort the arcs, and keep only what lies on a path of finite cost."""
    ilabel = np.where(label == _BACKOFF, len(words), label)
    arcs = np.flatnonzero(np.isfinite(weight))
    arcs = arcs[np.argsort(ilabel[arcs], kind="stable")]
    columns = (column[arcs] for column in (source, ilabel, label.clip(min=0), weight, target))
    source, ilabel, olabel, weight, target = columns
    fst = connected(from_arcs(len(final), start, source, ilabel, olabel, weight, target, final))
    require(
        fst.olabel.any(),
        "the grammar accepts no sentence of words in the lexicon; "
        "add the missing words, and check that a sentence can end",
    )
    return Grammar(words, fst)

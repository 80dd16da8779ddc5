"""G: the word acceptor, from an n-gram model or from a user's own OpenFst grammar."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from hsmm_fst.base.errors import InputError, about, require, some
from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.arpa import BEGIN, END, UNKNOWN, NgramModel, read_arpa, refuse_kenlm_binary
from hsmm_fst.formats.openfst import MAGIC
from hsmm_fst.formats.symbols import EPSILON, read_symbols
from hsmm_fst.formats.text import read_lines
from hsmm_fst.graph.acceptors import connected, read_binary_acceptor, read_text_acceptor
from hsmm_fst.graph.arrays import FstArrays, batches, without_arcs

_BACKOFF = -1  # stands for the back-off label until the words have been counted
_TO_COST = -math.log(10)  # from a logarithm to base 10
_UNKNOWN_LOG_PROB = math.log10(0.02)

# Tells the user which of a grammar's words were kept, and which dropped
Report = Callable[[list[str], list[str]], None]

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Grammar:
    """Word i has the label i, and `words[0]` is "<eps>". Arcs are sorted by input label.

    Back-off arcs have the input label `len(words)` and the output label 0. That label is Kaldi's
    #0, and has no name here so that a user's word "#0" stays a plain word.
    """

    words: tuple[str, ...]
    fst: FstArrays


def report_unpronounceable(kept: list[str], dropped: list[str]) -> None:
    require(
        kept,
        f"the lexicon has none of the language model's words ({some(dropped)}); "
        "use a lexicon and a language model that belong together",
    )
    warn_of_dropped(kept, dropped, "the lexicon lacks")


def warn_of_dropped(kept: list[str], dropped: list[str], cause: str) -> None:
    counts = len(dropped), len(kept) + len(dropped)
    _log.warning(
        "dropped %d of the language model's %d words, which %s: %s", *counts, cause, some(dropped)
    )


def opened(model: NgramModel) -> NgramModel:
    """The model with a fixed probability for `<unk>`, which stands for all the words that it lacks.

    Toolkits give that unigram anything from no probability to that of all rare words together.
    """
    if UNKNOWN not in model.words:
        at, words = model.bounds[2], (*model.words, UNKNOWN)
        bounds = *model.bounds[:2], *(bound + 1 for bound in model.bounds[2:])
        columns = model.history + (model.history >= at), model.word, model.log_prob, model.backoff
        new = zip(columns, (0, len(model.words), 0, 0), strict=True)
        model = NgramModel(words, bounds, *(np.insert(column, at, value) for column, value in new))
    log_prob = model.log_prob.copy()
    log_prob[1 + model.words.index(UNKNOWN)] = _UNKNOWN_LOG_PROB
    return replace(model, log_prob=log_prob)


def from_arpa(model: NgramModel, known: Callable[[str], bool]) -> Grammar:
    """One state per history that some n-gram extends. Words that are not `known` are dropped.

    That includes `<unk>`, which stays as an ordinary word if it is known in either case.
    """
    return _grammar(*_ngram_acceptor(model, known, report_unpronounceable))


def _ngram_acceptor(
    model: NgramModel, known: Callable[[str], bool], report: Report
) -> tuple[tuple[str, ...], FstArrays]:
    """The words and G, with arcs in the n-grams' order and each state's back-off arc last."""
    begin, end = model.words.index(BEGIN), model.words.index(END)
    names = list(model.words)
    names[begin] = names[end] = EPSILON
    if UNKNOWN in names and UNKNOWN.upper() not in names and not known(UNKNOWN):
        names[names.index(UNKNOWN)] = UNKNOWN.upper()
    words, labels = _labels(names, known, report)

    possible = np.isfinite(model.log_prob) & (model.history >= 0)
    is_arc = possible & (labels > 0)[model.word]
    ends = np.flatnonzero(possible & (model.word == end))
    is_state = np.zeros(len(possible), bool)
    is_state[model.history[is_arc]] = is_state[model.history[ends]] = True
    is_state[[0, 1 + begin]] = True
    histories = np.flatnonzero(is_state).astype(np.int32)
    suffix = _suffixes(model)
    state, extra = _destinations(model, suffix, is_state)
    final = np.full(len(histories), np.inf, np.float32)
    final[state[model.history[ends]]] = model.log_prob[ends] * _TO_COST

    # The n-grams are sorted by history, so they are already grouped by the state that they leave.
    bounds = np.append(np.searchsorted(model.history[is_arc], histories), is_arc.sum())
    backs, shorter = bounds[2:], suffix[histories[1:]]  # the empty history does not back off
    backoff = model.backoff[histories[1:]] + extra[shorter]
    weight = np.insert(model.log_prob[is_arc] + extra[is_arc], backs, backoff)
    weight *= _TO_COST
    target = np.insert(state[is_arc], backs, state[shorter])
    label = np.insert(labels[model.word[is_arc]], backs, _BACKOFF)
    offsets = bounds + np.append(0, np.arange(len(histories)))
    start = int(state[1 + begin]) if model.order > 1 else 0
    return words, FstArrays(start, final, offsets, label, label, target, weight)


def _suffixes(model: NgramModel) -> np.ndarray:
    """The node of the longest n-gram that is a proper suffix of each n-gram."""
    suffix = np.zeros(len(model.word), np.int32)
    for length in range(2, model.order + 1):
        nodes = np.arange(*model.bounds[length : length + 2], dtype=np.int32)
        context = model.history[nodes]
        while len(nodes):  # ends, since every word has a unigram
            context = suffix[context]
            suffix[nodes] = model.find(context, model.word[nodes])
            missing = suffix[nodes] < 0
            nodes, context = nodes[missing], context[missing]
    return suffix


def _destinations(
    model: NgramModel, suffix: np.ndarray, is_state: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The state that follows each n-gram, and the sum of the back-off weights on the way to it.

    A history that nothing extends can only back off, so arcs into it go straight on.
    """
    state, extra = np.cumsum(is_state, dtype=np.int32) - 1, np.zeros_like(model.backoff)
    for length in range(1, model.order + 1):
        nodes = model.nodes(length)
        passed, shorter = ~is_state[nodes], suffix[nodes]
        np.copyto(state[nodes], state[shorter], where=passed)
        np.add(model.backoff[nodes], extra[shorter], out=extra[nodes], where=passed)
    return state, extra


def read_grammar(
    path: StrPath,
    known: Callable[[str], bool],
    symbols: StrPath | None = None,
    encoding: str | None = None,
    report: Report = report_unpronounceable,
    open_vocabulary: bool = False,
) -> Grammar:
    """Read an ARPA model, or an OpenFst acceptor in binary or text form.

    `symbols` is a symbol table for an FST whose labels are numbers. A user's FST may be
    nondeterministic and have epsilon arcs; Kaldi's `#0:<eps>` arcs become back-off arcs. With
    `open_vocabulary`, an ARPA model is `opened`.
    """
    kind = _kind(path, encoding)
    if kind == "arpa":
        model = read_arpa(path, encoding)
        build = partial(_ngram_acceptor, opened(model) if open_vocabulary else model)
        del model
    else:
        table = None if symbols is None else read_symbols(symbols, encoding)
        if kind == "binary":
            build = partial(_own_acceptor, *read_binary_acceptor(path, table))
        else:
            build = partial(_own_acceptor, *read_text_acceptor(path, table, encoding))
    with about(path):
        words, fst = build(known, report)
        del build  # and with it the n-grams, before sorting needs their memory
        return _grammar(words, fst)


def _own_acceptor(
    names: list[str], fst: FstArrays, known: Callable[[str], bool], report: Report
) -> tuple[tuple[str, ...], FstArrays]:
    names = [EPSILON if name in (BEGIN, END) else name for name in names]
    silent = np.array([name == EPSILON for name in names])
    words, labels = _labels(names, known, report)
    label = np.where(fst.ilabel == fst.olabel, labels[fst.olabel], _BACKOFF)
    weight = np.where((label == 0) & ~silent[fst.olabel], np.inf, fst.weight)
    return words, fst._replace(ilabel=label, olabel=label, weight=weight)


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
    names: Sequence[str], known: Callable[[str], bool], report: Report
) -> tuple[tuple[str, ...], np.ndarray]:
    """The known words in sorted order, and the label of each name: 0 if it is not one of them."""
    wanted = set(names) - {EPSILON}
    kept = sorted(filter(known, wanted))
    dropped = sorted(wanted.difference(kept, [UNKNOWN, UNKNOWN.upper()]))
    if dropped:
        report(kept, dropped)
    index = {word: label for label, word in enumerate(kept, 1)}
    return (EPSILON, *kept), np.array([index.get(name, 0) for name in names], np.int32)


def _grammar(words: tuple[str, ...], fst: FstArrays) -> Grammar:
    """Keep only what lies on a path of finite cost. `fst` is used up.

    Its two columns of labels are the same, with `_BACKOFF` on the back-off arcs.
    """
    fst.ilabel[fst.ilabel == _BACKOFF] = len(words)
    _sort_arcs(fst)
    fst = connected(without_arcs(fst, ~np.isfinite(fst.weight)))
    fst = fst._replace(olabel=np.where(fst.ilabel == len(words), 0, fst.ilabel))
    require(
        fst.olabel.any(),
        "the grammar accepts no sentence of words in the lexicon; "
        "add the missing words, and check that a sentence can end",
    )
    return Grammar(words, fst)


def _sort_arcs(fst: FstArrays) -> None:
    """Sort each state's arcs by label, in place."""
    for first, end in pairwise(batches(fst.offsets)):
        offsets = fst.offsets[first : end + 1]
        own, source = (
            slice(offsets[0], offsets[-1]),
            np.arange(end - first).repeat(np.diff(offsets)),
        )
        order = np.argsort(source << 32 | fst.ilabel[own], kind="stable")
        for column in (fst.ilabel, fst.target, fst.weight):
            column[own] = column[own][order]

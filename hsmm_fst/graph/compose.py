"""H∘C∘L∘G: composed, determinised and minimised with pynini."""

import numpy as np
import pynini

from hsmm_fst.base.errors import InputError
from hsmm_fst.formats.lexicon import Lexicon
from hsmm_fst.graph.arrays import FstArrays, from_arcs, sources, to_arrays, to_fst
from hsmm_fst.graph.context import context_fst
from hsmm_fst.graph.grammar import Grammar
from hsmm_fst.graph.labels import LabelledFst
from hsmm_fst.graph.lexicon import first_auxiliary, lexicon_fst
from hsmm_fst.graph.pushing import pushed
from hsmm_fst.graph.topology import folded_fst, unrolling_fst
from hsmm_fst.model.durations import Limits
from hsmm_fst.model.model import Model
from hsmm_fst.model.phones import pack

# Float32 adds multiples of this exactly, so equal futures stay equal and minimisation finds them.
_QUANTUM = 2.0**-12
_SMALL_GRAMMAR = 100_000  # states × words; below this, back-off arcs are multiplied out


def _quantised(fst: FstArrays) -> pynini.Fst:
    weight, final = (np.rint(x / _QUANTUM) * _QUANTUM for x in (fst.weight, fst.final))
    return to_fst(fst._replace(weight=weight, final=final))


def _rank(fst: FstArrays) -> np.ndarray:
    """For each arc, how many before it have its source and its input label."""
    key = sources(fst).astype(np.int64) << 32 | fst.ilabel
    order = np.argsort(key, kind="stable")
    rank = np.empty(len(key), np.int64)
    rank[order] = np.arange(len(key)) - np.searchsorted(key[order], key[order])
    return rank


def _without_epsilons(fst: FstArrays) -> FstArrays:
    acceptor = to_fst(fst._replace(ilabel=fst.olabel)).rmepsilon()
    return to_arrays(pynini.arcmap(acceptor, map_type="arc_sum"))


def deterministic_grammar(grammar: Grammar) -> FstArrays:
    """G with auxiliary input labels, from len(words) up, wherever it leaves a choice open.

    A weighted grammar need not be determinisable. With these labels L∘G always is.
    """
    fst, backoff = grammar.fst, len(grammar.words)
    if _has_epsilon_cycle(fst):
        if (fst.weight[fst.olabel == 0] < 0).any():
            raise InputError("the grammar has epsilon cycles and negative costs; remove either")
        fst = _without_epsilons(fst)
    elif len(fst.final) * backoff < _SMALL_GRAMMAR:
        flat = _without_epsilons(fst)
        fst = fst if _rank(flat).any() else flat
    source, states = sources(fst), len(fst.final)
    rivals = np.flatnonzero((_rank(fst) > 0) & (fst.olabel > 0))
    detours, none = states + np.arange(len(rivals)), np.zeros(len(rivals))
    moved = source.copy()
    moved[rivals] = detours
    olabel = np.append(fst.olabel, none)
    fst = from_arcs(
        states + len(rivals),
        fst.start,
        np.append(moved, source[rivals]),
        olabel,
        olabel,
        np.append(fst.weight, none),
        np.append(fst.target, detours),
        np.append(fst.final, none + np.inf),
    )
    return fst._replace(ilabel=np.where(fst.olabel > 0, fst.olabel, backoff + _rank(fst)))


def _has_epsilon_cycle(fst: FstArrays) -> bool:
    source, target = sources(fst)[fst.olabel == 0], fst.target[fst.olabel == 0]
    while len(source) and not (goes_on := np.isin(source, target)).all():
        source, target = source[goes_on], target[goes_on]
    return len(source) > 0


def _minimised(fst: pynini.Fst) -> pynini.Fst:
    """As an acceptor of (input, output, weight), so that nothing is pushed."""
    mapper = pynini.EncodeMapper(fst.arc_type(), encode_labels=True, encode_weights=True)
    return fst.encode(mapper).minimize(allow_nondet=True).decode(mapper)


def _composed(left: FstArrays, right: pynini.Fst) -> pynini.Fst:
    return pynini.compose(_quantised(left).arcsort("olabel"), right.arcsort("ilabel"))


def _optimised(fst: pynini.Fst) -> pynini.Fst:
    return _minimised(pynini.determinize(fst, delta=_QUANTUM / 16))


def compile_hclg(
    model: Model, lexicon: Lexicon, grammar: Grammar, limits: Limits, unrolled: bool = False
) -> LabelledFst:
    words = pack(lexicon, grammar.words[1:], model.phones)
    g = deterministic_grammar(grammar)
    passed = max(int(g.ilabel.max()) + 1 - len(grammar.words), 0)
    lex = lexicon_fst(words, len(model.phones), model.pause_probability, passed)
    auxiliaries = max(int(lex.ilabel.max()) + 1 - first_auxiliary(len(model.phones)), 0)
    context = context_fst(model, words, auxiliaries)
    labels, tables = context.labels, model.durations.tables(limits)

    graph = _optimised(_composed(lex, _quantised(g)).rmepsilon())
    graph = _composed(context.fst, graph)
    graph = _optimised(_composed(folded_fst(context.chains, auxiliaries + 1), graph))
    graph = to_fst(pushed(to_arrays(graph), _QUANTUM))
    if unrolled:  # composing deterministic transducers gives a deterministic one
        unrolling, labels, tables = unrolling_fst(labels, tables, auxiliaries + 1)
        graph = _minimised(_composed(unrolling, graph))
    fst = to_arrays(graph)
    fst.ilabel[fst.ilabel >= len(labels.pdf)] = 0
    return LabelledFst(fst, labels, tables)

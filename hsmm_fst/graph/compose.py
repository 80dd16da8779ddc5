"""H∘C∘L∘G: composed, determinised and minimised with pynini."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pynini
import pywrapfst

from hsmm_fst.base.errors import InputError
from hsmm_fst.graph.arrays import FstArrays, from_arcs, sources, to_arrays, to_fst
from hsmm_fst.graph.context import Context, context_fst
from hsmm_fst.graph.epsilons import has_epsilon_cycle
from hsmm_fst.graph.grammar import Grammar
from hsmm_fst.graph.labels import LabelledFst
from hsmm_fst.graph.lexicon import first_disambiguation, lexicon_fst
from hsmm_fst.graph.look_ahead import OnTheFly, on_the_fly
from hsmm_fst.graph.pushing import pushed
from hsmm_fst.graph.topology import Topology, folded_fst, unrolling_fst
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.durations import Limits
from hsmm_fst.model.phones import PackedLexicon, pack, pack_words
from hsmm_fst.text.lexicon import Lexicon, Pronunciation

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
    return to_arrays(pynini.arcmap(to_fst(fst).rmepsilon(), map_type="arc_sum"))


def _acceptor(grammar: Grammar) -> FstArrays:
    """G with back-off arcs as epsilons, and no cycle of them."""
    fst = grammar.fst._replace(ilabel=grammar.fst.olabel)
    if not has_epsilon_cycle(fst):
        return fst
    if (fst.weight[fst.olabel == 0] < 0).any():
        raise InputError("the grammar has epsilon cycles and negative costs; remove either")
    return _without_epsilons(fst)


def deterministic_grammar(grammar: Grammar) -> FstArrays:
    """G with disambiguation symbols, from len(words) up, wherever it leaves a choice open.

    A weighted grammar need not be determinisable. With these labels L∘G always is.
    """
    fst, backoff = _acceptor(grammar), len(grammar.words)
    if len(fst.final) * backoff < _SMALL_GRAMMAR:
        flat = _without_epsilons(fst)
        fst = fst if _rank(flat).any() else flat
    source, states = sources(fst), len(fst.final)
    repeats = np.flatnonzero((_rank(fst) > 0) & (fst.olabel > 0))
    detours, none = states + np.arange(len(repeats)), np.zeros(len(repeats))
    moved = source.copy()
    moved[repeats] = detours
    olabel = np.append(fst.olabel, none)
    fst = from_arcs(
        states + len(repeats),
        fst.start,
        np.append(moved, source[repeats]),
        olabel,
        olabel,
        np.append(fst.weight, none),
        np.append(fst.target, detours),
        np.append(fst.final, none + np.inf),
    )
    return fst._replace(ilabel=np.where(fst.olabel > 0, fst.olabel, backoff + _rank(fst)))


def _minimised(fst: pynini.Fst) -> pynini.Fst:
    """As an acceptor of (input, output, weight), so that nothing is pushed."""
    mapper = pywrapfst.EncodeMapper(fst.arc_type(), encode_labels=True, encode_weights=True)
    return fst.encode(mapper).minimize(allow_nondet=True).decode(mapper)


def _composed(left: FstArrays, right: pynini.Fst) -> pynini.Fst:
    return pynini.compose(_quantised(left).arcsort("olabel"), right.arcsort("ilabel"))


def _optimised(fst: pynini.Fst) -> pynini.Fst:
    return _minimised(pynini.determinize(fst, delta=_QUANTUM / 16))


def lexicon_and_context(
    model: AcousticModel, words: PackedLexicon, g: FstArrays
) -> tuple[FstArrays, Context, int]:
    """L and C for a deterministic G, and how many disambiguation symbols pass between them."""
    passed = max(int(g.ilabel.max()) + 2 - len(words.first_variant), 0)
    lex = lexicon_fst(words, len(model.phones), model.pause_probability, passed)
    disambiguations = max(int(lex.ilabel.max()) + 1 - first_disambiguation(len(model.phones)), 0)
    return lex, context_fst(model, words, disambiguations), disambiguations


@dataclass(frozen=True)
class HsmmTopology:
    """Each phone in its context is a chain of states, and a pause may follow any word."""

    model: AcousticModel
    limits: Limits
    unrolled: bool = False

    def word_loop(self, pronunciations: Sequence[Pronunciation]) -> LabelledFst:
        words = pack_words(([each] for each in pronunciations), self.model.phones)
        home, ranks = np.zeros(len(pronunciations)), 1 + np.arange(len(pronunciations))
        return self.compose(words, from_arcs(1, 0, home, ranks, ranks, home, home, [0.0]), False)

    def compose(self, words: PackedLexicon, g: FstArrays, push: bool) -> LabelledFst:
        """H∘C∘L∘G for a deterministic G."""
        lex, context, disambiguations = lexicon_and_context(self.model, words, g)
        labels, tables = context.labels, self.model.durations.tables(self.limits)
        graph = _optimised(_composed(lex, _quantised(g)).rmepsilon())
        graph = _composed(context.fst, graph)
        graph = _optimised(_composed(folded_fst(context.chains, disambiguations + 1), graph))
        if push:
            graph = to_fst(pushed(to_arrays(graph), _QUANTUM))
        if self.unrolled:  # composing deterministic transducers gives a deterministic one
            unrolling, labels, tables = unrolling_fst(labels, tables, disambiguations + 1)
            graph = _minimised(_composed(unrolling, graph))
        fst = to_arrays(graph)
        fst.ilabel[fst.ilabel >= len(labels.pdf)] = 0
        return LabelledFst(fst, labels, tables)


def compile_hclg(topology: HsmmTopology, lexicon: Lexicon, grammar: Grammar) -> LabelledFst:
    words = pack(lexicon, grammar.words[1:], topology.model.phones)
    return topology.compose(words, deterministic_grammar(grammar), push=True)


def compile_hcl(topology: Topology, lexicon: Lexicon, grammar: Grammar) -> OnTheFly:
    """H∘C∘L alone, built as if each pronunciation were a word and any could follow any."""
    entries = enumerate(map(lexicon.pronunciations.__getitem__, grammar.words[1:]), 1)
    ranked = [(each, word) for word, pronunciations in entries for each in pronunciations]
    ranked.sort(key=lambda entry: entry[0].phones)
    part = topology.word_loop([pronunciation for pronunciation, _ in ranked])
    word = np.array([0, *(word for _, word in ranked)], np.int32)
    fst = part.fst._replace(olabel=word[part.fst.olabel])
    return on_the_fly(part._replace(fst=fst), part.fst.olabel, _acceptor(grammar))

"""From a CTC model's tokens and users' files to a decoding graph."""

import math
from dataclasses import replace

import numpy as np

from hsmm_fst.base.errors import require, some
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.weights import USUAL_CTC_WEIGHT, Beams, Weights
from hsmm_fst.formats.arpa import UNKNOWN
from hsmm_fst.formats.symbols import EPSILON
from hsmm_fst.graph.arrays import from_arcs
from hsmm_fst.graph.compose import compile_hcl, deterministic_grammar
from hsmm_fst.graph.ctc_topology import SPELT_WORD_COST, CtcTopology
from hsmm_fst.graph.grammar import Grammar, read_grammar, warn_of_dropped
from hsmm_fst.graph.graph import Graph
from hsmm_fst.model.ctc import CtcModel
from hsmm_fst.model.tokens import SPACE, Speller, Tokens
from hsmm_fst.text.lexicon import Lexicon, Pronunciation

# Chosen on LibriSpeech's dev-other, with language models of so many words. The fewer a model knows,
# the likelier a word is to be unknown, and the less its opinion is worth.
_WORDS = 100, 1_000, 6_000, 30_000
_LM_WEIGHTS, _SPELLING_WEIGHTS = (0.05, 0.2, 0.3, USUAL_CTC_WEIGHT), (0.0, 0.5, 1.0, 2.0)
_PENALTIES = -4.0, -3.0, -1.0, -1.0  # the first cancels what <unk> costs, so no words run together
_BEAMS = Beams(18.0, 500)  # the beam is for the usual weight
_DEFERRED = 0.7  # of the cost of a spelt word's end
_LEAST_SPELT = 0.25  # words for each that cannot be spelt; with fewer, the alphabet is another


def build_ctc_graph(
    model: CtcModel,
    lm: StrPath | None,
    lexicon: Lexicon | None = None,
    closed: bool = False,
    symbols: StrPath | None = None,
    encoding: str | None = None,
) -> Graph:
    """G is always left for the search to compose. With a lexicon, the vocabulary is closed."""
    tokens = model.tokens
    require(lm or lexicon or not closed, "--closed needs words: give --lm or --lexicon")
    if lexicon is not None:
        known, words = lexicon.find, [*lexicon.pronunciations]
        grammar = (
            read_grammar(lm, lambda w: bool(known(w)), symbols, encoding) if lm else _loop(words)
        )
        entries = {word: lexicon.pronunciations[str(known(word))] for word in grammar.words[1:]}
        used = _in_tokens(Lexicon(entries), tokens)
        topology = CtcTopology(tokens, [(name,) for name in tokens.names], needs_spaces=False)
    else:
        grammar = _spellable(tokens, lm, closed, symbols, encoding) if lm else _loop([UNKNOWN])
        speller = Speller.between(tokens, grammar.words)
        letters = {w: () if w == UNKNOWN else speller.letters(w) for w in grammar.words[1:]}
        used = Lexicon({word: (Pronunciation(spelt),) for word, spelt in letters.items()})
        topology = CtcTopology(tokens, speller.pieces)
    weights = _starting_weights(grammar, bool(lm))
    topology = replace(topology, deferred=round(_DEFERRED * SPELT_WORD_COST * weights.scales[2]))
    search = compile_hcl(topology, used, _one_arc_a_word(grammar))
    beams = replace(_BEAMS, beam=round(_BEAMS.beam * USUAL_CTC_WEIGHT / weights.lm_weight, 1))
    return replace(Graph.of(model, search, grammar.words, weights, beams), ctc=True)


def _loop(words: list[str]) -> Grammar:
    """Any sequence of these words, at no cost."""
    labels, zeros = 1 + np.arange(len(words)), np.zeros(len(words))
    fst = from_arcs(1, 0, zeros, labels, labels, zeros, zeros, [0.0])
    return Grammar((EPSILON, *sorted(words)), fst)


def _one_arc_a_word(grammar: Grammar) -> Grammar:
    """The search needs that of each state. An n-gram model has it, and a user's grammar may not."""
    fst = grammar.fst
    again = 1 + np.flatnonzero((fst.olabel[1:] == fst.olabel[:-1]) & (fst.olabel[1:] > 0))
    if np.isin(again, fst.offsets).all():
        return grammar
    return replace(grammar, fst=deterministic_grammar(grammar))


def _spellable(
    tokens: Tokens, lm: StrPath, closed: bool, symbols: StrPath | None, encoding: str | None
) -> Grammar:
    """The grammar, without the words that the tokens cannot spell."""
    speller = Speller(tokens, keeps_case=False)

    def known(word: str) -> bool:
        return word == UNKNOWN and not closed if word.lower() == UNKNOWN else speller.spells(word)

    def report(kept: list[str], dropped: list[str]) -> None:
        require(
            len(set(kept) - {UNKNOWN}) > _LEAST_SPELT * len(dropped),
            f"the tokens cannot spell its words ({some(dropped)}); use a language model in the "
            "network's alphabet or, if the tokens are phones, give --lexicon",
        )
        warn_of_dropped(kept, dropped, "the tokens cannot spell")

    return read_grammar(lm, known, symbols, encoding, report, open_vocabulary=not closed)


def _in_tokens(lexicon: Lexicon, tokens: Tokens) -> Lexicon:
    """With each phone as a token's name. Delimiters at the ends of a word are optional."""
    names = {name: name for name, text in zip(tokens.names, tokens.texts, strict=True) if text}
    names = {name.lower(): name for name in names} | {name.upper(): name for name in names} | names
    names |= {f"##{name}": name for name in names}
    names |= {mark: SPACE for mark in ("|", SPACE) if SPACE in tokens.names and mark not in names}
    lexicon.require_phones(names)

    def renamed(pronunciation: Pronunciation) -> Pronunciation:
        phones = [names[phone] for phone in pronunciation.phones]
        inside = [at for at, phone in enumerate(phones) if phone != SPACE]
        require(inside, "a pronunciation in the lexicon has only delimiters; remove it")
        return replace(pronunciation, phones=tuple(phones[inside[0] : inside[-1] + 1]))

    return Lexicon({w: tuple(map(renamed, own)) for w, own in lexicon.pronunciations.items()})


def _starting_weights(grammar: Grammar, has_lm: bool) -> Weights:
    if not has_lm:
        return Weights(USUAL_CTC_WEIGHT, 0.0, 0.01)  # so that only a delimiter divides words
    size = math.log(len(grammar.words)) if UNKNOWN in grammar.words else math.inf
    columns = _LM_WEIGHTS, _SPELLING_WEIGHTS, _PENALTIES
    return Weights(*(round(float(np.interp(size, np.log(_WORDS), each)), 2) for each in columns))

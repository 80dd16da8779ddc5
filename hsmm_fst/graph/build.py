"""From a model and users' files to a decoding graph."""

from hsmm_fst.base.errors import about
from hsmm_fst.base.output import StrPath
from hsmm_fst.graph.compose import HsmmTopology, compile_hcl, compile_hclg
from hsmm_fst.graph.defaults import starting_beams, starting_weights
from hsmm_fst.graph.grammar import Grammar, read_grammar
from hsmm_fst.graph.graph import Graph
from hsmm_fst.graph.size import check_size
from hsmm_fst.model.durations import Limits
from hsmm_fst.model.model import Model
from hsmm_fst.model.phones import check_phones
from hsmm_fst.text.lexicon import Lexicon, Pronunciation


def _pronunciations(lexicon: Lexicon, word: str, phones: set[str]) -> tuple[Pronunciation, ...]:
    """A language model's word may differ from the lexicon's in case, accents or apostrophes."""
    found = lexicon.resolve(word)
    if found and len(found) == 1:
        return lexicon.pronunciations[found[0]]
    if lexicon.spelled:
        variants = Lexicon.graphemes([word], lexicon.signs).pronunciations.get(word, ())
        return tuple(each for each in variants if phones.issuperset(each.phones))
    return ()


def lexicon_and_grammar(
    model: Model,
    lm: StrPath,
    lexicon: Lexicon | None = None,
    symbols: StrPath | None = None,
    encoding: str | None = None,
) -> tuple[Lexicon, Grammar]:
    """The grammar, without words that have no pronunciation, and the lexicon of those left."""
    source, phones = lexicon or model.lexicon, set(model.phones)
    grammar = read_grammar(
        lm, lambda w: bool(_pronunciations(source, w, phones)), symbols, encoding
    )
    used = Lexicon({word: _pronunciations(source, word, phones) for word in grammar.words[1:]})
    check_phones(used, model.phones)
    return model.pronunciations.applied(used) if model.pronunciations else used, grammar


def build_graph(
    model: Model,
    lm: StrPath,
    lexicon: Lexicon | None = None,
    *,
    unrolled: bool = False,
    on_the_fly: bool = False,
    limits: Limits | None = None,
    symbols: StrPath | None = None,
    encoding: str | None = None,
) -> Graph:
    used, grammar = lexicon_and_grammar(model, lm, lexicon, symbols, encoding)
    limits, compiler = limits or model.limits, compile_hcl if on_the_fly else compile_hclg
    with about(lm):
        check_size(model, used, grammar, limits, unrolled, on_the_fly)
        search = compiler(HsmmTopology(model, limits, unrolled), used, grammar)
    weights = starting_weights(model, used)
    return Graph.of(model, search, grammar.words, weights, starting_beams(search, weights))

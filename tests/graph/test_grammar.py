import math
import subprocess
import sys

import numpy as np
import pynini
import pytest
import pywrapfst

from hsmm_fst.base.errors import InputError
from hsmm_fst.formats.arpa import read_arpa, write_arpa
from hsmm_fst.formats.symbols import write_symbols
from hsmm_fst.graph.arrays import sources, to_fst
from hsmm_fst.graph.grammar import from_arpa, read_grammar
from hsmm_fst.lm.estimate import kneser_ney
from tests.damage import refusals
from tests.ngrams import cheapest, ragged_arpa, sentence_cost, sentences


def kaldilm_costs(path, text):
    pytest.importorskip("kaldilm")
    symbols = ["<eps>", *sorted({w for words in text for w in words}), "#0", "<s>", "</s>"]
    folder = path.parent
    write_symbols(folder / "words.txt", symbols)
    script = (  # in a process of its own, since it brings a second copy of OpenFst
        "import sys, kaldilm; kaldilm.arpa2fst("
        "sys.argv[1], sys.argv[2], disambig_symbol='#0', read_symbol_table=sys.argv[3])"
    )
    arguments = [path, folder / "G.fst", folder / "words.txt"]
    subprocess.run([sys.executable, "-c", script, *arguments], check=True, capture_output=True)
    fst = pynini.Fst.read(folder / "G.fst")
    return [cheapest(fst, [symbols.index(word) for word in words]) for words in text]


@pytest.mark.parametrize("order", [1, 2, 3, 5])
@pytest.mark.parametrize("source", ["estimated", "ragged"])
def test_sentences_cost_what_they_cost_in_kaldilm(tmp_path, order, source):
    path = tmp_path / "lm.arpa"
    if source == "ragged":
        ragged_arpa(path, order, order)
    else:
        write_arpa(path, kneser_ney(sentences(order), order))
    text = sentences(7, 100, "abcde")
    expected = pytest.approx(kaldilm_costs(path, text), abs=1e-3)
    grammar = read_grammar(path, lambda word: word != "f")
    assert [sentence_cost(grammar, words) for words in text] == expected
    theirs = read_grammar(tmp_path / "G.fst", bool, tmp_path / "words.txt")
    assert [sentence_cost(theirs, words) for words in text] == expected
    for fst in (grammar.fst, theirs.fst):  # sorted, deterministic, and back-off arcs say nothing
        assert (np.diff(sources(fst) * 100 + fst.ilabel) > 0).all()
        assert np.array_equal(fst.olabel, fst.ilabel % 6)


def test_words_that_the_lexicon_lacks_are_dropped_with_a_count(caplog):
    model = kneser_ney([["#0", "x", "y", "<unk>"]], 2)
    grammar = from_arpa(model, {"#0", "<UNK>"}.__contains__)
    assert grammar.words == ("<eps>", "#0", "<UNK>")
    assert "dropped 2 of" in caplog.text
    assert sentence_cost(grammar, ["#0", "<UNK>"]) < math.inf
    with pytest.raises(InputError, match="none of the language model's words"):
        from_arpa(model, lambda word: False)


def test_the_an4_model(kaldi_reference):
    path = kaldi_reference.parent / "corpora/an4/etc/an4.lm"
    if not path.is_file():
        pytest.skip("needs the AN4 corpus in ../shared/corpora/an4")
    grammar = from_arpa(read_arpa(path), bool)
    assert sentence_cost(grammar, ["A", "YES"]) == pytest.approx(3 * 2.0253 * math.log(10))
    assert to_fst(grammar.fst).num_states() == 2


SYMBOLS = ["<eps>", "yes", "#0", "lost"]
ACCEPTOR = "5 1 yes 1\n5 2 yes\n5 1 lost\n1 2 <eps> 0.5\n2 1 #0 2\n2 9 yes\n1 0.25\n"
TRANSDUCER = "5 1 yes yes 1\n5 2 yes yes\n5 1 lost lost\n1 2 <eps> <eps> 0.5\n2 1 #0 #0 2\n1 0.25\n"
NUMBERS = "5 1 1 1 1\n5 2 1 1\n5 1 3 3\n1 2 0 0 0.5\n2 1 2 2 2\n1 0.25\n"


def write_grammar(folder, form):
    path = folder / "grammar"
    write_symbols(folder / "words.txt", SYMBOLS)
    if form in ("embedded", "binary"):
        compiler = pywrapfst.Compiler()
        compiler.write(NUMBERS)
        fst = compiler.compile()
        if form == "embedded":
            fst.set_input_symbols(pywrapfst.SymbolTable.read_text(folder / "words.txt"))
        fst.write(path)
    else:
        path.write_text({"acceptor": ACCEPTOR, "transducer": TRANSDUCER, "numbers": NUMBERS}[form])
    return path, folder / "words.txt" if form in ("binary", "numbers") else None


@pytest.mark.parametrize("form", ["acceptor", "transducer", "numbers", "embedded", "binary"])
def test_a_users_grammar_in_every_form(tmp_path, form):
    path, symbols = write_grammar(tmp_path, form)
    grammar = read_grammar(path, lambda word: word != "lost", symbols)
    assert grammar.words == ("<eps>", "#0", "yes")
    costs = [sentence_cost(grammar, s.split()) for s in ("", "yes", "yes #0", "yes #0 #0", "#0")]
    assert costs == [math.inf, 1.25, 2.25, 4.75, math.inf]
    assert refusals(path, lambda path: read_grammar(path, bool, symbols), 150) > 30


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1 a b\n1", ":1: an arc turns 'a' into 'b'"),
        ("0 1 a\n1 x b\n1", ":2: expected 'FROM TO WORD"),
        ("0 1 a\n", "accepts no sentence"),
        ("hello world", "neither an ARPA model"),
    ],
)
def test_bad_grammars(tmp_path, text, message):
    (tmp_path / "g").write_text(text)
    with pytest.raises(InputError, match=message):
        read_grammar(tmp_path / "g", bool)


def test_a_binary_grammar_needs_its_words(tmp_path):
    with pytest.raises(InputError, match="--symbols"):
        read_grammar(write_grammar(tmp_path, "binary")[0], bool)

import math
from collections import Counter
from itertools import pairwise, product

import pytest

from hsmm_fst.base.errors import InputError
from hsmm_fst.graph.grammar import from_arpa
from hsmm_fst.lm.estimate import kneser_ney, pair_grammar
from tests.ngrams import log_prob, sentence_cost, sentences, table


def textbook_kneser_ney(text, order):
    """p(history, word) straight from the definition, and whether any discount was estimated."""
    padded = [("<s>", *words, "</s>") for words in text]
    raw = Counter(
        s[i : i + n] for s in padded for n in range(1, order + 1) for i in range(len(s) - n + 1)
    )
    del raw["<s>",]
    before = Counter(gram[1:] for gram in raw)
    counts = {g: c if len(g) == order or g[0] == "<s>" else before[g] for g, c in raw.items()}
    discounts, estimated = {}, False
    for length in range(1, order + 1):
        n = Counter(c for g, c in counts.items() if len(g) == length)
        discounts[length] = [0, 0.5, 1, 1.5]
        if n[1] and n[2] and n[3] and n[4]:
            y = n[1] / (n[1] + 2 * n[2])
            d = [1 - 2 * y * n[2] / n[1], 2 - 3 * y * n[3] / n[2], 3 - 4 * y * n[4] / n[3]]
            if min(d) > 0:
                discounts[length], estimated = [0, *d], True
    vocabulary = [g[0] for g in counts if len(g) == 1]

    def p(history, word):
        lower = p(history[1:], word) if history else 1 / len(vocabulary)
        c = {w: counts.get((*history, w), 0) for w in vocabulary}
        d = {w: discounts[len(history) + 1][min(c[w], 3)] for w in vocabulary}
        total = sum(c.values())
        return (c[word] - d[word] + sum(d.values()) * lower) / total if total else lower

    return p, estimated


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_probabilities_equal_the_definition(order):
    text = sentences(order, 150, "abcdefghijkl")
    grams, (p, estimated) = table(kneser_ney(text, order)), textbook_kneser_ney(text, order)
    assert estimated or order == 1
    for words in sentences(99, 30, "abcdefghijkl"):
        padded = ("<s>", *words, "</s>")
        for i in range(1, len(padded)):
            history = padded[max(0, i - order + 1) : i]
            assert 10 ** log_prob(grams, history, padded[i]) == pytest.approx(
                p(history, padded[i]), 1e-5
            )


@pytest.mark.parametrize("text", [[["a"]], [["a", "a"], []], sentences(0)])
def test_every_history_sums_to_one(text):
    model = kneser_ney(text, 5, vocabulary=["a", "b", "unseen"])
    grams = table(model)
    assert grams["unseen",][0] > -10
    for history in grams:
        assert sum(10 ** log_prob(grams, history, w) for w in model.words) == pytest.approx(1, 1e-5)


def test_words_outside_the_vocabulary_become_unknown():
    expected = table(kneser_ney([["a", "<unk>", "<unk>"]], 2))
    assert table(kneser_ney([["<s>", "a", "x", "y", "</s>"]], 2, ["a"])) == expected


def test_a_text_without_words_is_refused():
    with pytest.raises(InputError, match="no words"):
        kneser_ney([[], []], 2)


def test_the_pair_grammar_accepts_exactly_the_seen_pairs():
    text = ["abc", "ba", "cc"]
    seen = {pair for words in text for pair in pairwise(f"^{words}$")}
    grammar = from_arpa(pair_grammar(text), bool)
    assert len(grammar.words) not in grammar.fst.ilabel
    for words in (w for n in range(4) for w in product("abc", repeat=n)):
        allowed = set(pairwise(["^", *words, "$"])) <= seen
        assert sentence_cost(grammar, words) == (0 if allowed else math.inf)

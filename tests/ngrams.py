"""Slow, obvious twins of the n-gram code."""

import math
import random

import pynini

from hsmm_fst.graph.arrays import to_fst


def sentences(seed, count=60, words="abcdef"):
    rng = random.Random(seed)
    shares = [1 / rank for rank in range(1, len(words) + 1)]
    return [rng.choices(words, shares, k=rng.randint(0, 6)) for _ in range(count)]


def table(model):
    """n-gram -> (log probability, back-off weight)"""
    grams = [()]
    for history, word in zip(model.history[1:], model.word[1:], strict=True):
        grams.append((*grams[history], model.words[word]))
    values = zip(model.log_prob.tolist(), model.backoff.tolist(), strict=True)
    return dict(zip(grams, values, strict=True))


def log_prob(grams, history, word):
    if (*history, word) in grams:
        return grams[(*history, word)][0]
    return grams.get(history, (0, 0))[1] + log_prob(grams, history[1:], word)


def cheapest(fst, labels):
    """The cost of the best path of `fst` whose output is `labels`."""
    line = pynini.Fst()
    line.add_states(len(labels) + 1)
    line.set_start(0)
    line.set_final(len(labels))
    for state, label in enumerate(labels):
        line.add_arc(state, pynini.Arc(label, label, 0, state + 1))
    both = pynini.compose(fst, line)
    if not both.num_states():
        return math.inf
    return float(pynini.shortestdistance(both, reverse=True)[both.start()])


def sentence_cost(grammar, words):
    if not set(words) <= set(grammar.words):
        return math.inf
    return cheapest(to_fst(grammar.fst), [grammar.words.index(word) for word in words])


def ragged_arpa(path, seed, order):
    """Random weights, and n-grams whose suffixes and extensions may be absent, as after pruning."""
    rng, words = random.Random(seed), [*"abcdef", "</s>"]
    levels = [[(word,) for word in ["<s>", *words]]]
    for _ in range(1, order):
        longer = [(*gram, word) for gram in levels[-1] if gram[-1] != "</s>" for word in words]
        levels.append([gram for gram in longer if rng.random() < 0.3])
    lines = ["\\data\\", *(f"ngram {n}={len(grams)}" for n, grams in enumerate(levels, 1))]
    for n, grams in enumerate(levels, 1):
        lines += ["", f"\\{n}-grams:"]
        for gram in grams:
            backoff = f"\t{rng.uniform(-1, 0.3):.3f}" if n < order else ""
            lines.append(f"{rng.uniform(-2, 0):.3f}\t{' '.join(gram)}{backoff}")
    path.write_text("\n".join([*lines, "", "\\end\\", ""]))

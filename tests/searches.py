"""Random recognition problems, and the slow, obvious twin of compiling and searching a graph."""

import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pynini

from hsmm_fst.base.weights import Weights
from hsmm_fst.graph.arrays import from_arcs, to_fst
from hsmm_fst.graph.build import build_graph
from hsmm_fst.graph.grammar import read_grammar
from hsmm_fst.model.durations import Limits
from hsmm_fst.model.model import Model
from hsmm_fst.model.phones import BEGIN, END, INSIDE, NOISE, PAUSE, SILENCE, SINGLE
from hsmm_fst.model.scorer import given_scores
from hsmm_fst.search.decoder import Decoder
from hsmm_fst.search.options import SearchOptions
from hsmm_fst.text.lexicon import Silence
from tests.ngrams import ragged_arpa, sentence_cost
from tests.random_models import random_grammar, random_model, random_scores

EXACT = SearchOptions(math.inf, 10**9)
FORMS = {
    "folded": {},
    "unrolled": {"unrolled": True},
    "on-the-fly": {"on_the_fly": True},
    "unrolled on-the-fly": {"unrolled": True, "on_the_fly": True},
}


@dataclass(frozen=True)
class Problem:
    model: Model
    lm: Path
    limits: Limits
    weights: Weights
    scores: np.ndarray

    def graph(self, form="folded"):
        return build_graph(self.model, self.lm, limits=self.limits, **FORMS[form])

    def search(self, graph, options=EXACT):
        return Decoder(graph.search, self.weights).decode(given_scores(self.scores), options)


def random_problem(folder, seed, frames=None):
    """By default there is time for four phones, so that every path can be listed."""
    rng = np.random.default_rng(seed)
    states, family = (1, 2, 3, 5)[seed % 4], ("gaussian", "histogram", "geometric")[seed % 3]
    model, lm = random_model(seed, states, family, depth=min(seed % 7, 2)), folder / f"lm{seed}"
    if seed % 5:
        ragged_arpa(lm, seed, order=seed % 5)
    else:
        random_grammar(lm, seed)
    limits = Limits(rng.choice([1.0, 2.0, 3.0]), rng.random() < 0.4, rng.random() < 0.4)
    weights = Weights(rng.uniform(1, 4), rng.choice([0.0, 1.0, 3.0]), rng.uniform(-2, 1))
    frames = frames or 5 * states - 1
    return Problem(model, lm, limits, weights, random_scores(seed, frames, model))


def words_of(graph, path):
    return tuple(graph.words[label] for label in graph.search.fst.olabel[path.arcs] if label)


def trellis(fst, scores):
    """OpenFst's composition of the frames with the graph."""
    frames, pdfs = scores.shape
    t, pdf = np.divmod(np.arange(scores.size), pdfs)
    final = np.append(np.full(frames, np.inf), 0)
    heard = from_arcs(frames + 1, 0, t, pdf + 1, pdf + 1, -scores.ravel(), t + 1, final)
    return pynini.compose(to_fst(heard), to_fst(fst))


def shortest(fst, count):
    """{output labels: cost} of the best distinct outputs."""
    best = pynini.shortestpath(fst.project("output").rmepsilon(), nshortest=count, unique=True)
    paths, found = best.paths(), {}
    while not paths.done():
        found[tuple(filter(None, paths.olabels()))] = float(paths.weight())
        paths.next()
    return found


def _phone_strings(model, room, words=(), phones=(), cost=0.0, pause=0.5):
    """Every (words, (phone, position) pairs, cost of pronunciations and pauses) that fits."""
    for after, chance in ((phones, 1 - pause), ((*phones, (SILENCE, PAUSE)), pause)):
        if len(after) > room:
            continue
        yield words, after, cost - math.log(chance)
        for word, ways in model.lexicon.pronunciations.items():
            for way in ways:
                inner = len(way.phones) - 2
                places = [SINGLE] if inner < 0 else [BEGIN, *[INSIDE] * inner, END]
                more = zip(map(model.phones.index, way.phones), places, strict=True)
                silence = way.silence or Silence(model.pause_probability)
                factor = silence.after_word if after is phones else silence.after_pause
                paid = cost - math.log(chance * way.probability * factor)
                said = (*words, word), (*after, *more)
                yield from _phone_strings(model, room, *said, paid, silence.probability)


def every_sentence(problem):
    """For each word sequence, its best (total, graph cost, acoustic cost, duration cost)."""
    model, weights, frames = problem.model, problem.weights, len(problem.scores)
    tables, grammar = model.durations.tables(problem.limits), read_grammar(problem.lm, bool)
    heard = np.vstack([np.zeros(len(model.mixtures)), -problem.scores.astype(float).cumsum(axis=0)])
    times = np.arange(frames + 1)
    lasts = times - times[:, None]  # from the row's time to the column's

    @cache
    def align(states):
        """(weighted, acoustic, duration) costs of these (pdf, table) pairs up to each time."""
        if not states:
            return np.where(times == 0, np.zeros((3, 1)), np.inf)
        pdf, table = states[-1]
        acoustic = heard[:, pdf] - heard[:, pdf, None]
        duration = -tables.log_probability(table, lasts.clip(min=1))
        allowed = (lasts > 0) & np.isfinite(duration)
        duration = np.where(allowed, duration, 0)
        total = (acoustic + weights.duration_weight * duration) / weights.lm_weight
        costs = align(states[:-1])[:, :, None] + [
            np.where(allowed, total, np.inf),
            acoustic,
            duration,
        ]
        return costs[:, costs[0].argmin(axis=0), times]

    @cache
    def leaves(left, phone, position, right):
        neighbours = (left, right) if phone > NOISE else (SILENCE, SILENCE)
        pdfs, rows = model.leaves(np.array([[phone, *neighbours, position]], np.int32))
        return tuple(zip(pdfs[0].tolist(), rows[0].tolist(), strict=True))

    language, found = cache(lambda words: sentence_cost(grammar, words)), {}
    for words, phones, cost in _phone_strings(model, frames // model.states):
        around = [SILENCE, *(phone for phone, _ in phones), SILENCE]
        states = sum((leaves(around[i], *p, around[i + 2]) for i, p in enumerate(phones)), ())
        sound, acoustic, duration = align(states)[:, -1]
        graph = cost + language(words) if sound < np.inf else np.inf
        total = graph + sound + weights.insertion_penalty * len(words)
        if total < found.get(words, [np.inf])[0]:
            found[words] = total, graph, acoustic, duration
    return found

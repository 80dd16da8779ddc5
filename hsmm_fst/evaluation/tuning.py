"""Tuning on development data: the weights by rescoring, and then the beams."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from functools import partial
from itertools import chain, product

import numpy as np

from hsmm_fst.base.errors import require, some
from hsmm_fst.base.parallel import Workers
from hsmm_fst.base.weights import Beams, Weights
from hsmm_fst.corpus.skipped import warn_of_skipped
from hsmm_fst.evaluation.errors import Matching, Transcripts, count_edits
from hsmm_fst.evaluation.narrowing import FEWEST_WORDS, Heard, narrowest
from hsmm_fst.features.extraction import FeatureSet
from hsmm_fst.graph.defaults import starting_beams, wide_beams
from hsmm_fst.graph.graph import Graph
from hsmm_fst.lattice.paths import best_words
from hsmm_fst.model.model import Model
from hsmm_fst.recognition.recogniser import Recogniser, Result
from hsmm_fst.recognition.word_table import WordTable
from hsmm_fst.runner.run import Run
from hsmm_fst.search.options import SearchOptions

# The values of each weight. It moves at most _REACH steps from where the lattices were made.
_GRID = (
    np.array([float(f"{10 * 1.14**step:.2g}") for step in range(-35, 15)]),  # from 0.1
    np.array([0, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6.5, 8, 10, 13, 16, 20, 26, 32, 40]),
    np.arange(-20, 20.1, 0.5),
)
_REACH = 5
_TRUSTED = 3  # farther off, the lattices may lack the best paths, and the beam may be too narrow
_MOST_PASSES = 4
_DEVIATIONS = 2.0  # a gain counts only as far as it exceeds so many of its standard errors
_STEP_PENALTY = 0.01  # errors per squared step: of equal settings, the nearest wins

Words = tuple[str, ...]
# Searches with some weights, and yields each utterance's id and best words under each setting
Trial = Callable[[Weights, list[Weights]], Iterable[tuple[str, Sequence[Words]]]]


@dataclass(frozen=True)
class Tuned:
    weights: Weights
    text: dict[str, tuple[str, ...]]  # what they choose among the hypotheses of their pass


def _smoothed(errors: np.ndarray) -> np.ndarray:
    """Average each utterance's grid with the neighbours, since the single best is mostly luck."""
    for axis, size in enumerate(errors.shape[1:], 1):
        before, after = (errors.take(np.arange(size) + i, axis, mode="clip") for i in (-1, 1))
        errors = (before + 2 * errors + after) / 4
    return errors


def _grid(centre: Weights) -> tuple[list[Weights], np.ndarray]:
    """`centre` and the settings around it, and their steps from it as a 3-D grid of triples."""
    values, steps = [], []
    for axis, value in zip(_GRID, astuple(centre), strict=True):
        step = np.arange(len(axis)) - np.abs(axis - value).argmin()
        values.append(np.where(step, axis, value)[np.abs(step) <= _REACH].tolist())
        steps.append(step[np.abs(step) <= _REACH])
    settings = [Weights(*setting) for setting in product(*values)]
    return settings, np.stack(np.meshgrid(*steps, indexing="ij"), axis=-1)


def _lattice_trial(
    recogniser: Recogniser, decode: Callable[[Recogniser], Iterable[Result]]
) -> Trial:
    """Tries settings on the lattices that `decode` makes, whether from features or from scores."""
    table = WordTable(recogniser.graph)

    def trial(centre: Weights, settings: list[Weights]) -> Iterator[tuple[str, list[Words]]]:
        for result in decode(replace(recogniser, weights=centre)):
            if result.path.lattice:
                paths = best_words(table.named(result.path.lattice), settings)
                spelt = {path: tuple(table.words[word] for word in path) for path in set(paths)}
                yield result.id, [spelt[path] for path in paths]

    return trial


def tuned_on_scores(
    recogniser: Recogniser,
    matrices: Callable[[], Iterable[tuple[str, np.ndarray]]],
    stretches: Mapping[str, float],
    reference: Transcripts,
    matching: Matching,
    workers: Workers,
) -> tuple[Graph, float]:
    """The graph with the best weights, and its error rate on the matrices with a reference."""
    graph, keys = recogniser.graph, [key for key, _ in matrices()]
    said = {key: reference[key] for key in keys if key in reference}
    require(
        said,
        f"none of the scores' ids ({some(keys, 3)}) is in the reference ({some(reference, 3)})",
    )
    # A network writes in its own way, whatever capitals and punctuation the reference has.
    matching = replace(matching, normalise=matching.normalise or graph.ctc)

    def decode(moved: Recogniser) -> Iterator[Result]:
        return moved.decode_matrices((m for m in matrices() if m[0] in said), workers, stretches)

    tuned = best_weights(recogniser.weights, _lattice_trial(recogniser, decode), said, matching)
    graph = replace(graph, weights=tuned.weights, beams=graph.beams_for(tuned.weights))
    return graph, matching.errors(said, tuned.text).rate


def tuned_on_features(
    recogniser: Recogniser, run: Run, written: Transcripts, matching: Matching, narrow: bool
) -> tuple[Graph, float]:
    """The graph with the best weights, and its error rate. With `narrow`, beams are chosen too.

    Each pass decodes, and tries a grid of weights on the lattices. The next starts from the best.
    `written` has all the transcripts, so that those of skipped utterances count as deleted.
    """
    graph, model, items = recogniser.graph, run.model, run.features.items
    if graph.ctc:  # whose search is too quick to be worth narrowing
        warn_of_skipped(len(items), run.features.skipped)
        require(run.features.tokens(), "the data has no transcribed words to tune on")

        def scores() -> Iterator[tuple[str, np.ndarray]]:
            return ((item.utterance.id, item.load()) for item in items)

        return tuned_on_scores(recogniser, scores, {}, written, matching, run.workers)
    reference = tuning_reference(model, run.features, graph.words, matching)
    if narrow:
        wide = wide_beams(graph.search, recogniser.weights)
        recogniser = replace(recogniser, options=replace(recogniser.options, **vars(wide)))
    trial = _lattice_trial(recogniser, lambda moved: moved.decode(model, items, run.workers))
    tuned = best_weights(recogniser.weights, trial, reference, matching)
    beams = (
        starting_beams(graph.search, tuned.weights) if narrow else graph.beams_for(tuned.weights)
    )
    said, text = matching.texts(reference), tuned.text
    if narrow and sum(map(len, said.values())) >= FEWEST_WORDS:
        usual = replace(recogniser, weights=tuned.weights, options=SearchOptions(**vars(beams)))
        beams, text = _narrowed(usual, run, said, matching)
    return replace(graph, weights=tuned.weights, beams=beams), matching.errors(written, text).rate


def _narrowed(
    recogniser: Recogniser, run: Run, said: Transcripts, matching: Matching
) -> tuple[Beams, dict[str, Words]]:
    """The narrowest beams that lose nothing, and what is heard with them.

    It adapts only once. New transforms change many words by chance, and would hide the pruning.
    """
    shards, texts = recogniser.shards(run.model, run.features.items), {}
    models = [run.model] * len(shards)
    if recogniser.adapts(run.model):
        models = [*run.workers.map(partial(recogniser.fitted, run.model), shards, "adapting")]
        recogniser = replace(recogniser, adapt=None)

    def search(beams: Beams) -> Heard:
        task = replace(recogniser, options=SearchOptions(**vars(beams))).decode_shard
        pairs, doing = [*zip(models, shards, strict=True)], f"trying the beam {beams.beam:g}"
        decoded = chain.from_iterable(run.workers.map(lambda pair: task(*pair), pairs, doing))
        results = [result for result in decoded if result.id in said]
        texts[beams] = {result.id: result.words for result in results}
        lost = sum(result.path.retries > 0 or not result.path.complete for result in results)
        return Heard(matching.texts(texts[beams]), lost)

    beams = narrowest(search, wide_beams(recogniser.graph.search, recogniser.weights), said)
    return beams, texts[beams]


def tuning_reference(
    model: Model, features: FeatureSet, vocabulary: Iterable[str], matching: Matching
) -> Transcripts:
    """The transcripts, spelt as the lexicon does where the search has no such word.

    Capitals and punctuation that no hypothesis can have would only hide the other errors.
    """
    warn_of_skipped(len(features.items), features.skipped)
    tokens = set(features.tokens())
    require(tokens, "the data has no transcribed words to tune on")
    strange = set() if matching.normalise else tokens.difference(vocabulary, matching.same)
    spelt = {token: model.lexicon.respelled(token) for token in strange}
    return {
        each.id: [word for token in each.words or () for word in spelt.get(token, (token,))]
        for each in (item.utterance for item in features.items)
        if each.words is not None
    }


def _supported_gains(before: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """For each setting, a lower confidence bound on the errors that it saves.

    `before` is (utterances,) and `errors` is (utterances, settings). The comparison is paired, so
    a gain needs to be large only if the setting also changes many words.
    """
    gains = before[:, None] - errors
    return gains.sum(axis=0) - _DEVIATIONS * np.sqrt(len(gains) * gains.var(axis=0))


def best_weights(
    weights: Weights, trial: Trial, reference: Transcripts, matching: Matching
) -> Tuned:
    """Walk from `weights` to the setting that most surely makes fewer errors, if there is one."""
    chosen, most, before, said = None, -np.inf, None, matching.texts(reference)
    rows = {key: row for row, key in enumerate(said)}
    for _ in range(_MOST_PASSES):
        settings, steps = _grid(weights)
        # An utterance without a hypothesis has all its words deleted.
        errors, picks = np.outer([*map(len, said.values())], np.ones(len(settings))), {}
        for key, best in trial(weights, settings):
            if key not in said:
                continue
            numbers = {words: number for number, words in enumerate(dict.fromkeys(best))}
            picked = np.array([numbers[words] for words in best], np.int16)
            counts = [sum(count_edits(said[key], matching.words(words))) for words in numbers]
            errors[rows[key]] = np.take(counts, picked)
            picks[key] = list(numbers), picked
        errors = _smoothed(errors.reshape(-1, *steps.shape[:-1])).reshape(errors.shape)
        if before is None:
            before = errors[:, settings.index(weights)]
        distance = np.abs(steps).reshape(len(settings), -1)
        gain = _supported_gains(before, errors) - _STEP_PENALTY * (distance**2).sum(axis=1)
        near = int(np.argmax(np.where(distance.max(axis=1) <= _TRUSTED, gain, -np.inf)))
        if gain[near] <= most:
            break
        text = {key: distinct[picked[near]] for key, (distinct, picked) in picks.items()}
        chosen, most = Tuned(settings[near], text), gain[near]
        if gain.argmax() == near:
            break
        weights = settings[gain.argmax()]
    assert chosen is not None
    return chosen

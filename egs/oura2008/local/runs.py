"""Training, tuning and decoding on one task. Nothing that is on disk is done again."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from functools import cache, lru_cache, partial
from pathlib import Path

from hsmm_fst.alignment.rescoring import Hypothesis, NbestRescorer, hypotheses
from hsmm_fst.base.output import write_text
from hsmm_fst.base.parallel import Workers
from hsmm_fst.base.weights import Weights
from hsmm_fst.evaluation.errors import Errors, Matching, count_errors
from hsmm_fst.evaluation.tuning import best_weights, tune_weights
from hsmm_fst.formats.arpa import write_arpa
from hsmm_fst.formats.toml import read_toml
from hsmm_fst.formats.transcripts import read_transcripts, write_transcripts
from hsmm_fst.graph.build import build_graph
from hsmm_fst.graph.graph import Graph
from hsmm_fst.lm.estimate import kneser_ney, pair_grammar
from hsmm_fst.recognition.recogniser import Recogniser, Result
from hsmm_fst.search.options import LATTICE_BEAM, SearchOptions
from hsmm_fst.training.config import Config, TrainConfig

from .store import Models, contents, log, short_digest
from .task import Phones, Task, as_corpus, phone_lexicon

# Where every system's tuning starts. Short frames and a grammar without costs call for far more
# weight on durations and insertions than a graph has by default.
_START = Weights(lm_weight=10.0, duration_weight=10.0, insertion_penalty=2.0)

Lists = dict[str, list[Hypothesis]]


@dataclass(frozen=True)
class Outcome:
    """One system under one setting."""

    distributions: int
    gaussians: int
    durations: int  # how many duration distributions
    weights: Weights
    tokens: int
    test: Errors
    dev: Errors | None  # only where something is chosen
    text: Path  # what it heard in test


class Runs:
    def __init__(self, task: Task, config: Config, work: Path, workers: Workers) -> None:
        self.task, self.config, self._workers = task, config.training, workers
        self._decoding, self._lm = config.decoding, work / "lm.arpa"
        self._options = SearchOptions(config.decoding.beam, config.decoding.max_active)
        self._data = {part: contents(features) for part, features in task.parts.items()}
        train, sentences = task.parts["train"], task.reference("train").values()
        lexicon = phone_lexicon(train)
        self._models = Models(as_corpus(train), self._data["train"], lexicon, work, workers)
        self._graph = lru_cache(2)(self._compile)
        pairs = config.decoding.pairs
        write_arpa(self._lm, pair_grammar(sentences) if pairs else kneser_ney(sentences, 2))

    def decoded(
        self, config: TrainConfig, weights: Weights, tokens: int | None = None, dev: bool = False
    ) -> Outcome:
        options = replace(self._options, max_active=tokens or self._options.max_active)

        def search(part: str) -> Phones:
            return {r.id: r.words for r in self._search(config, part, weights, options)}

        return self._outcome(config, weights, options.max_active, search, dev)

    def tuned(self, config: TrainConfig) -> Outcome:
        return self.decoded(config, self._tuned_weights(config), dev=True)

    def rescored(self, first: TrainConfig, second: TrainConfig, n: int) -> Outcome:
        """The `n` best of the tuned `first`, ranked by `second` under weights of its own."""
        source = self._models.folder(first).name, self._tuned_weights(first), n
        lists = cache(partial(self._lists, first, n))
        model, reference = self._models[second], self.task.reference("dev")

        def rescorer(part: str) -> NbestRescorer:
            return NbestRescorer(model, lists(part), self.task.parts[part], workers=self._workers)

        def search(part: str) -> Phones:
            return {key: found[0].words for key, found in rescorer(part)(weights).items()}

        def tune() -> Weights:
            return best_weights(_START, rescorer("dev").trial, reference, Matching()).weights

        weights = self._weights(second, tune, source)
        return self._outcome(second, weights, self._options.max_active, search, True, source)

    def _compile(self, config: TrainConfig) -> Graph:
        return build_graph(self._models[config], self._lm, unrolled=self._decoding.unrolled)

    def _search(
        self, config: TrainConfig, part: str, weights: Weights, options: SearchOptions
    ) -> Iterator[Result]:
        recogniser = Recogniser(self._graph(config), weights, options)
        return recogniser.decode(self._models[config], self.task.parts[part].items, self._workers)

    def _lists(self, config: TrainConfig, n: int, part: str) -> Lists:
        weights, words = self._tuned_weights(config), self._graph(config).words
        options = replace(self._options, lattice_beam=LATTICE_BEAM)
        return {
            result.id: hypotheses(result.path.lattice, words, weights, n)
            for result in self._search(config, part, weights, options)
            if result.path.lattice
        }

    def _tuned_weights(self, config: TrainConfig) -> Weights:
        def tune() -> Weights:
            options = replace(self._options, lattice_beam=LATTICE_BEAM)
            recogniser, dev = (
                Recogniser(self._graph(config), _START, options),
                self.task.parts["dev"],
            )
            return tune_weights(
                recogniser, self._models[config], dev, Matching(), self._workers
            ).weights

        return self._weights(config, tune)

    def _weights(
        self, config: TrainConfig, tune: Callable[[], Weights], source: object = None
    ) -> Weights:
        key = short_digest(self._data["dev"], self._decoding, _START, source)
        path = self._models.folder(config) / f"weights-{key}.toml"
        if not path.exists():
            log.info("== tuning %s", path.parent.name)
            write_text(path, "".join(f"{k} = {v}\n" for k, v in asdict(tune()).items()))
        return read_toml(Weights, path)

    def _outcome(
        self,
        config: TrainConfig,
        weights: Weights,
        tokens: int,
        search: Callable[[str], Phones],
        dev: bool,
        source: object = None,
    ) -> Outcome:
        model, errors = self._models[config], {}
        decoding = replace(self._decoding, max_active=tokens)
        for part in ("dev", "test") if dev else ("test",):
            key = short_digest(self._data[part], decoding, weights, source)
            path = self._models.folder(config) / f"{part}-{key}.txt"
            if not path.exists():
                log.info("== decoding %s/%s", path.parent.name, path.stem)
                write_transcripts(path, search(part))
            errors[part] = count_errors(self.task.reference(part), read_transcripts(path))
        sizes = len(model.mixtures), len(model.mixtures.means), len(model.durations)
        return Outcome(*sizes, weights, tokens, errors["test"], errors.get("dev"), path)

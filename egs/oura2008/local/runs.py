"""Training, tuning and decoding on one task. Nothing that is on disk is done again."""

import tomllib
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import hsmm_fst
from hsmm_fst import Graph, Hypothesis, Weights

from .comparisons import Errors
from .store import Models, Phones, contents, digest, log, read_phones, write, write_phones
from .systems import Config
from .task import Task, tokens

# Where every system's tuning starts. Short frames and a grammar without costs call for far more
# weight on durations and insertions than a graph has by default.
_START = Weights(lm_weight=10.0, duration_weight=10.0, insertion_penalty=2.0)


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
    def __init__(self, task: Task, config: Config, work: Path, jobs: int | None) -> None:
        self.task, self.config, self._jobs = task, config, jobs
        self._decoding, self._lm = config["decoding"], work / "lm.arpa"
        self._search = {name: self._decoding[name] for name in ("beam", "max_active")}
        self._search["jobs"] = jobs
        self._data = {part: contents(task.parts[part]) for part in ("dev", "test")}
        train = task.parts["train"]
        self._models = Models(train, {phone: [[phone]] for phone in tokens(train)}, work, jobs)
        self._graphs: dict[Path, Graph] = {}
        hsmm_fst.estimate_lm(train, self._lm, order=2, pairs=self._decoding["pairs"])

    def decoded(
        self, config: Config, weights: Weights, tokens: int | None = None, dev: bool = False
    ) -> Outcome:
        options: dict[str, Any] = self._search | {
            "max_active": tokens or self._search["max_active"]
        }

        def search(part: str) -> Phones:
            system = self._models[config], self._graph(config)
            return hsmm_fst.decode(*system, self.task.parts[part], weights=weights, **options)

        return self._outcome(config, weights, options["max_active"], search, dev)

    def tuned(self, config: Config) -> Outcome:
        return self.decoded(config, self._tuned_weights(config), dev=True)

    def rescored(self, first: Config, second: Config, n: int) -> Outcome:
        """The `n` best of the tuned `first`, ranked by `second` under weights of its own."""
        source = self._models.folder(first).name, self._tuned_weights(first), n
        model, parts, lists = (
            self._models[second],
            self.task.parts,
            cache(partial(self._nbest, first, n)),
        )

        def tune() -> Weights:
            return hsmm_fst.tune_rescoring(
                model, lists("dev"), parts["dev"], _START, jobs=self._jobs
            )

        def search(part: str) -> Phones:
            ranked = hsmm_fst.rescore_nbest(
                model, lists(part), parts[part], weights, jobs=self._jobs
            )
            return {key: found[0].words for key, found in ranked.items()}

        weights = self._weights(second, tune, source)
        return self._outcome(second, weights, self._search["max_active"], search, True, source)

    def _graph(self, config: Config) -> Graph:
        """The last two are kept, since experiments go to and fro between an HMM and an HSMM."""
        key = self._models.folder(config)
        graph = self._graphs.pop(key, None) or hsmm_fst.compile_graph(
            self._models[config], self._lm, unrolled=self._decoding["unrolled"]
        )
        self._graphs = dict([*self._graphs.items(), (key, graph)][-2:])
        return graph

    def _nbest(self, config: Config, n: int, part: str) -> dict[str, list[Hypothesis]]:
        system, weights = (self._models[config], self._graph(config)), self._tuned_weights(config)
        found = hsmm_fst.decode_lattices(
            *system, self.task.parts[part], weights=weights, **self._search
        )
        return {key: lattice.nbest(n) for key, lattice in found.items()}

    def _tuned_weights(self, config: Config) -> Weights:
        def tune() -> Weights:
            system, dev = (self._models[config], self._graph(config)), self.task.parts["dev"]
            return hsmm_fst.tune(*system, dev, weights=_START, **self._search).weights

        return self._weights(config, tune)

    def _weights(
        self, config: Config, tune: Callable[[], Weights], source: object = None
    ) -> Weights:
        key = digest(self._data["dev"], self._decoding, _START, source)
        path = self._models.folder(config) / f"weights-{key}.toml"
        if not path.exists():
            log.info("== tuning %s", path.parent.name)
            write(path, "".join(f"{k} = {v}\n" for k, v in asdict(tune()).items()))
        return Weights(**tomllib.loads(path.read_text()))

    def _outcome(
        self,
        config: Config,
        weights: Weights,
        tokens: int,
        search: Callable[[str], Phones],
        dev: bool,
        source: object = None,
    ) -> Outcome:
        facts, errors = hsmm_fst.describe(self._models[config]), {}
        decoding = self._decoding | {"max_active": tokens}
        for part in ("dev", "test") if dev else ("test",):
            key = digest(self._data[part], decoding, weights, source)
            path = self._models.folder(config) / f"{part}-{key}.txt"
            if not path.exists():
                log.info("== decoding %s/%s", path.parent.name, path.stem)
                write_phones(path, search(part))
            errors[part] = Errors(self.task.reference(part), read_phones(path))
        sizes = facts["output_distributions"], facts["gaussians"], facts["duration_distributions"]
        return Outcome(*sizes, weights, tokens, errors["test"], errors.get("dev"), path)

"""Our systems on one corpus: their untimed preparation, and the jobs that run them."""

import json
import logging
import os
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import hsmm_fst
from hsmm_fst import Graph, Model
from hsmm_fst.formats.text import read_text

from .beams import Contender
from .jobs import perform
from .processes import Run, measure
from .task import Task, claim, remembered, write_json

# Each system's model. `hsmm` and `hmm` take the task's configuration, and `default` takes none.
SYSTEMS = {"hsmm": "hsmm", "hmm": "hmm", "unrolled": "hsmm", "default": "default"}
SEARCHES = {"ours": "search", "peer": "peer_search"}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Ours:
    task: Task
    fresh: bool = True  # a new process for each job, as timing needs
    jobs: int = 1
    kernel_cache: Path | None = None  # in place of numba's own

    @property
    def folder(self) -> Path:
        return self.task.work / "ours"

    @property
    def features(self) -> Path:
        return self.task.work / "features"

    @property
    def ready(self) -> bool:
        return (self.folder / "ready.json").exists()

    def model(self, system: str) -> Path:
        return self.folder / SYSTEMS[system] / "model"

    def graph(self, system: str) -> Path:
        return self.folder / system / "graph"

    def command(self, *arguments: object) -> Run:
        return measure([sys.executable, "-m", "hsmm_fst", *arguments], self.folder / "command.log")

    def job(self, name: str, **arguments: Any) -> Run:
        if not self.fresh:
            return perform(name, arguments)
        scripts = [str(Path(__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
        environment = {"PYTHONPATH": os.pathsep.join(scripts)}
        if self.kernel_cache:
            environment["NUMBA_CACHE_DIR"] = str(self.kernel_cache)
        with TemporaryDirectory() as scratch:
            file = Path(scratch, "job.json")
            command = sys.executable, "-m", "benchmarks.jobs", file
            for _ in range(2):  # a run that had to compile does not count, but fills the cache
                write_json(file, [name, arguments])
                run = measure(command, self.folder / "job.log", environment=environment)
                run |= json.loads(file.read_bytes())
                if self.kernel_cache or not run["compiled"]:
                    break
                log.warning("  the job %r had to compile kernels", name)
        return run

    def train(self, system: str, split: str = "train", out: Path | None = None) -> Run:
        """Only the features are shared, so no run resumes from another's checkpoint."""
        task = self.task
        with TemporaryDirectory() as scratch:
            Path(scratch, "features").symlink_to(self.features)
            return self.job(
                "train",
                out=out or Path(scratch, "model"),
                data=task.data / split,
                lexicon=task.data / "lexicon.txt",
                config=None if system == "default" else task.config,
                duration="geometric" if system == "hmm" else None,
                work=scratch,
                jobs=self.jobs,
            )

    def decode(
        self,
        system: str,
        split: str,
        beam: float,
        lattices: bool = False,
        out: Path | None = None,
        **search: Any,
    ) -> Run:
        task = self.task
        with TemporaryDirectory() as scratch:
            run = self.job(
                "decode",
                model=self.model(system),
                graph=self.graph(system),
                data=task.data / split,
                cache=self.features,
                out=out or scratch,
                jobs=self.jobs,
                beam=beam,
                lattice_beam=task.settings.lattice_beam if lattices else None,
                **search,
            )
        return run | task.errors(split, run["text"]) | {"text": None}

    def search(self, side: str, split: str, beam: float, lattices: bool = False) -> Run:
        """Search the exported graph with stored scores. There are no lattices."""
        run = self.job(
            SEARCHES[side],
            fst=str(self.folder / "exported.fst"),
            words=self.graph("unrolled") / "words.txt",
            scores=self.folder / "scores" / split / "loglikes.ark",
            lm_weight=Graph.load(self.graph("unrolled")).weights.lm_weight,
            beam=beam,
        )
        return run | self.task.errors(split, run["text"]) | {"text": None}

    def contender(self, name: str) -> Contender:
        """One of SYSTEMS or of SEARCHES."""
        decode = partial(self.search if name in SEARCHES else self.decode, name)
        return Contender(decode, self.folder / name, self.task.settings)

    def prepare(self, redo: bool) -> None:
        task = self.task
        config = task.config and read_text(task.config)
        claim(self.folder, [task.data, task.same, config], redo)
        self.features.mkdir(exist_ok=True)
        for system, model in SYSTEMS.items():
            if system == model:
                self._once(f"{system}/model", partial(self.train, system, out=self.model(system)))
            self._once(f"{system}/graph", partial(self._tuned_graph, system))
        self._once("exported", self._export)
        for name in *SYSTEMS, *SEARCHES:
            log.info("%s: %s takes beam %g", task.work.name, name, self.contender(name).narrowest())
        for system in "hsmm", "default":
            self.contender(system).narrowest(lattices=True)
        for system in SYSTEMS:  # so that no timed run computes features
            self._once(f"{system}/test", self.contender(system).test)
        write_json(self.folder / "ready.json", True)

    def _once(self, name: str, step: Callable[[], object]) -> None:
        log.info("%s: our %s", self.task.work.name, name)
        remembered(self.folder / f"{name}.json", step)

    def _tuned_graph(self, system: str) -> dict[str, float]:
        task, model = self.task, Model.load(self.model(system))
        graph = hsmm_fst.compile_graph(model, task.data / "lm.arpa", unrolled=system == "unrolled")
        if system == "unrolled":  # the same search as the folded graph's, so the same weights
            graph = replace(graph, weights=Graph.load(self.graph("hsmm")).weights)
        else:
            graph = hsmm_fst.tune(model, graph, task.data / "dev", same=task.same, jobs=self.jobs)
        graph.save(self.graph(system))
        return asdict(graph.weights)

    def _export(self) -> None:
        self.command("export-graph", self.graph("unrolled"), "--out", self.folder / "exported.fst")
        for split in "dev", "test":
            data, out = self.task.data / split, self.folder / "scores" / split
            self.command("loglikes", self.model("hsmm"), data, "--out", out, "--jobs", self.jobs)

"""Our systems on one corpus, trained, tuned and run by the commands that a user has."""

import logging
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from hsmm_fst.base.output import write_text
from hsmm_fst.formats.transcripts import read_transcripts

from .processes import Run, command
from .results import claim, remembered
from .task import MAX_ACTIVE, Task, errors, oracle_rate

SYSTEMS = {  # and their options for `train`
    "default": (),
    "hmm": ("--duration", "geometric"),
    "triphones": ("--config", Path(__file__).parents[2] / "conf/triphones.toml"),
}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Ours:
    task: Task

    @property
    def folder(self) -> Path:
        return self.task.work / "ours"

    def claim(self, redo: bool) -> None:
        claim(self.folder, [self.task.data, self.task.same], redo)

    def _train(self, split: str, options: Sequence[object], kept: Path | None = None) -> Run:
        data = self.task.data
        with TemporaryDirectory(dir=self.folder) as scratch:
            model = Path(scratch, "model")
            files = data / split, "--lexicon", data / "lexicon.txt", "--out", model
            run = command(self.folder, "train", *files, *options, "--jobs=1")
            if kept and not kept.exists():
                model.rename(kept)
        return run

    def compile_training(self) -> None:
        """Train on dev, with the stages that so little speech would leave out."""
        write_text(config := self.folder / "stages.toml", 'start = "flat"\ndiscriminative = 1\n')
        self._train("dev", ("--config", config))

    def train(self, system: str) -> Run:
        """From audio, with nothing cached. The first model is the one that decodes."""
        return self._train("train", SYSTEMS[system], self.folder / f"{system}.mdl")

    def tuned(self, system: str) -> tuple[Path, Path]:
        """The model and its graph, which are made when first needed."""
        data, model, graph = self.task.data, self.folder / f"{system}.mdl", self.folder / system

        def make() -> None:
            log.info("%s: preparing our system %r", self.task.title, system)
            if not model.exists():
                self.train(system)
            command(self.folder, "graph", model, "--lm", data / "lm.arpa", "--out", graph)
            same = (f"--same={word}={to}" for word, to in self.task.same.items() if word != to)
            command(self.folder, "tune", model, graph, data / "dev", *same, "--jobs=1")

        remembered(self.folder / f"{system}.json", make)
        return model, graph

    def decode(self, system: str, beam: float | None = None, lattices: bool = False) -> Run:
        """From the audio of test to its words, by default with what `tune` stored."""
        task, corpus, out = self.task, self.task.corpus("test"), self.folder / "heard"
        options = [f"--beam={beam}", f"--max-active={MAX_ACTIVE}"] if beam else []
        options += ["--lattices"] * lattices
        shutil.rmtree(out, ignore_errors=True)
        files = *self.tuned(system), task.data / "test", "--out", out
        run = command(self.folder, "decode", *files, *options, "--jobs=1")
        if lattices:
            utterances = {u.id: u for u in corpus.utterances}
            run["oracle"] = oracle_rate(utterances, out / "lat.ark", out / "words.txt", task.same)
        return run | errors(corpus, read_transcripts(out / "text"), task.same) | {"beam": beam}

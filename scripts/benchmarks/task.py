"""A corpus under test: its settings, its work folder, and what is remembered there."""

import json
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, TypeVar

from hsmm_fst import InputError
from hsmm_fst.base.errors import require
from hsmm_fst.base.output import write_text
from hsmm_fst.base.settings import from_table
from hsmm_fst.corpus.corpus import Corpus, read_corpus
from hsmm_fst.evaluation.errors import count_errors

T = TypeVar("T")

SPLITS = "train", "dev", "test"


@dataclass(frozen=True)
class KaldiSettings:
    leaves: int = 2000
    gaussians: int = 10_000
    word_positions: bool = True  # phones depend on their place in the word
    lm_weight: float = 12.0  # where tuning starts

    def __post_init__(self) -> None:
        require(0 < self.leaves <= self.gaussians, "kaldi.leaves must be from 1 to kaldi.gaussians")
        require(self.lm_weight > 0, "kaldi.lm_weight must be above 0")


@dataclass(frozen=True)
class Settings:
    same: tuple[tuple[str, ...], ...] = ()  # groups of words that score as one
    beams: tuple[float, ...] = (4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0, 14.0, 16.0)
    plotted_beams: tuple[float, ...] = (4.0, 6.0, 8.0, 10.0, 12.0)
    tolerance: float = 0.0  # points of error rate on dev that a narrower beam may lose
    lattice_beam: float = 6.0
    kaldi: KaldiSettings = KaldiSettings()

    def __post_init__(self) -> None:
        for beams in self.beams, self.plotted_beams, (self.lattice_beam,):
            require(beams and min(beams) > 0, "beams must be above 0, and lists need at least one")
        require(self.tolerance >= 0, "tolerance cannot be negative")


def write_json(path: Path, value: object) -> None:
    write_text(path, json.dumps(value, default=str))


def remembered(path: Path, compute: Callable[[], T]) -> T:
    """The JSON value in `path`, which is computed and stored if it is not there yet."""
    if not path.exists():
        write_json(path, compute())
    return json.loads(path.read_bytes())


def claim(folder: Path, inputs: object, redo: bool = False) -> None:
    """Empty a cache folder, unless it was made from the same inputs."""
    stamp = folder / "inputs.json"
    if stamp.exists() and (redo or stamp.read_text("utf-8") != json.dumps(inputs, default=str)):
        shutil.rmtree(folder)
    write_json(stamp, inputs)


@dataclass(frozen=True)
class Task:
    work: Path
    data: Path
    settings: Settings
    config: Path | None  # of our triphone systems

    def check(self) -> None:
        for name in (*SPLITS, "lexicon.txt", "lm.arpa"):
            if not (self.data / name).exists():
                cause = f"has no {name}; it needs train/, dev/, test/, lexicon.txt and lm.arpa"
                raise InputError(cause, self.data)

    def save(self) -> None:
        write_json(self.work / "task.json", asdict(self))

    @classmethod
    def load(cls, work: Path) -> "Task":
        stored = json.loads((work / "task.json").read_bytes())
        config = stored["config"] and Path(stored["config"])
        return cls(work, Path(stored["data"]), from_table(Settings, stored["settings"]), config)

    @property
    def same(self) -> dict[str, str]:
        return {word: group[0] for group in self.settings.same for word in group}

    def corpus(self, split: str) -> Corpus:
        return read_corpus(self.data / split).transcribed()

    def errors(self, split: str, heard: Mapping[str, Sequence[str]]) -> dict[str, Any]:
        """Every side is scored here. An utterance with no result counts as deleted."""
        said = {u.id: u.words or () for u in self.corpus(split).utterances}
        errors = count_errors(said, heard, self.same)
        return {"error_rate": errors.rate, "counts": errors.counts.tolist()}

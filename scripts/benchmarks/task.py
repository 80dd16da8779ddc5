"""A recognition task: its corpus and settings, and the one scorer that serves every side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from hsmm_fst import InputError
from hsmm_fst.base.errors import require
from hsmm_fst.corpus.corpus import Corpus, read_corpus
from hsmm_fst.corpus.utterance import Utterance
from hsmm_fst.evaluation.errors import Matching, count_errors
from hsmm_fst.evaluation.oracle import score_lattices
from hsmm_fst.formats.lattice_archive import LatticeArchive
from hsmm_fst.formats.symbols import read_symbols

from .processes import Run

SPLITS = "train", "dev", "test"
MAX_ACTIVE, LATTICE_BEAM = 7000, 6  # those of Kaldi's steps/decode.sh


@dataclass(frozen=True)
class KaldiSettings:
    leaves: int = 2000
    gaussians: int = 10_000
    word_positions: bool = True  # phones depend on their place in the word
    lm_weight: float = 12.0  # where tuning starts
    beams: tuple[float, ...] = (6.0, 8.0, 10.0, 13.0, 16.0)

    def __post_init__(self) -> None:
        require(0 < self.leaves <= self.gaussians, "kaldi.leaves must be from 1 to kaldi.gaussians")
        require(self.lm_weight > 0, "kaldi.lm_weight must be above 0")
        require(min(self.beams, default=0) > 0, "kaldi.beams needs one or more, all above 0")


@dataclass(frozen=True)
class Settings:
    title: str = ""  # in the report; by default the corpus folder's name
    same: tuple[tuple[str, ...], ...] = ()  # groups of words that score as one
    beams: tuple[float, ...] = (6.0, 8.0, 10.0, 13.0, 16.0)  # the points of our curves
    kaldi: KaldiSettings = KaldiSettings()

    def __post_init__(self) -> None:
        require(min(self.beams, default=0) > 0, "beams needs one or more, all above 0")


@dataclass(frozen=True)
class Task:
    work: Path
    data: Path
    settings: Settings

    def __post_init__(self) -> None:
        for name in (*SPLITS, "lexicon.txt", "lm.arpa"):
            if not (self.data / name).exists():
                cause = f"has no {name}; it needs train/, dev/, test/, lexicon.txt and lm.arpa"
                raise InputError(cause, self.data)

    @property
    def title(self) -> str:
        return self.settings.title or self.data.name

    @property
    def same(self) -> dict[str, str]:
        return {word: group[0] for group in self.settings.same for word in group}

    def corpus(self, split: str) -> Corpus:
        return read_corpus(self.data / split).transcribed()


def errors(corpus: Corpus, heard: Mapping[str, Sequence[str]], same: Mapping[str, str]) -> Run:
    """An utterance with no result counts as deleted."""
    said = {u.id: u.words or () for u in corpus.utterances}
    found = count_errors(*map(Matching(same).texts, (said, heard)))
    return {"error_rate": found.rate, "errors": found.per_utterance.tolist(), "words": found.words}


def oracle_rate(
    utterances: Mapping[str, Utterance], lattices: Path, words: Path, same: Mapping[str, str]
) -> float:
    """The error rate of the best paths that the lattices hold. A fast lattice may be a thin one."""
    said = {key: u.words or () for key, u in utterances.items()}
    found = score_lattices(said, LatticeArchive(lattices), read_symbols(words), Matching(same))
    return found.errors.rate

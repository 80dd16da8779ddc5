"""The parts of the benchmark. Each returns the runs of every side that it compares."""

import logging
import os
import shutil
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile

from hsmm_fst.corpus.utterance import Utterance
from hsmm_fst.evaluation.errors import Matching
from hsmm_fst.evaluation.oracle import score_lattices
from hsmm_fst.formats.audio import read_audio
from hsmm_fst.formats.lattice_archive import LatticeArchive
from hsmm_fst.formats.symbols import read_symbols

from .beams import Contender
from .kaldi import Kaldi
from .kaldi_files import numbered
from .machine import describe_machine
from .ours import SEARCHES, Ours
from .processes import Run, Sides, alternate
from .task import write_json

Runs = dict[str, list[Run]]

TOKEN_LIMITS = 100, 200
CURVES = "kaldi", "hmm", "hsmm", "unrolled"
_ANALYSED_SECONDS = 30

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Bench:
    ours: Ours
    kaldi: Kaldi | None
    repeats: int = 3
    training_repeats: int = 1

    def contenders(self, *names: str) -> dict[str, Contender]:
        """Kaldi is left out where there is none."""
        kaldi = {"kaldi": self.kaldi.contender} if self.kaldi and "kaldi" in names else {}
        return kaldi | {name: self.ours.contender(name) for name in names if name != "kaldi"}

    def decode(self, *names: str, lattices: bool = False) -> Runs:
        found = self.contenders(*names).items()
        return alternate({n: partial(c.test, None, lattices) for n, c in found}, self.repeats)


def training(bench: Bench) -> Runs:
    """Kaldi's run lies between our two."""
    sides: dict[str, Callable[[], Run]] = {"hsmm": partial(bench.ours.train, "hsmm")}
    if bench.kaldi:
        sides["kaldi"] = bench.kaldi.train
    sides["default"] = partial(bench.ours.train, "default")
    return alternate(sides, bench.training_repeats)


def curve(bench: Bench) -> Runs:
    contenders = bench.contenders(*CURVES)
    rounds = [
        alternate({name: partial(c.test, beam) for name, c in contenders.items()}, 1)
        for beam in sorted(bench.ours.task.settings.plotted_beams)
    ]
    return {name: [runs[name][0] for runs in rounds] for name in contenders}


def tokens(bench: Bench) -> Runs:
    """Retries are off, since they would raise the limit."""
    beam = max(bench.ours.task.settings.beams)
    return {
        name: [c.test(beam, max_active=n, retries=0) | {"tokens": n} for n in TOKEN_LIMITS]
        for name, c in bench.contenders("hmm", "hsmm", "unrolled").items()
    }


def oracle(bench: Bench) -> Runs:
    """How much the lattices hold, on dev, at the beams that they are timed with."""
    ours, task, runs = bench.ours, bench.ours.task, {}
    for name, contender in bench.contenders("kaldi", "hsmm", "default").items():
        corpus, beam = task.corpus("dev"), contender.narrowest(lattices=True)
        if bench.kaldi and name == "kaldi":
            contender.decode("dev", beam, True)
            folder, table, utterances = bench.kaldi.folder, "graph/words.txt", numbered(corpus)
        else:
            folder, table = ours.folder / name / "lattices", "words.txt"
            contender.decode("dev", beam, True, folder)
            utterances = {u.id: u for u in corpus.utterances}
        said = {key: u.words or () for key, u in utterances.items()}
        lattices, words = LatticeArchive(folder / "lat.ark"), read_symbols(folder / table)
        runs[name] = [score_lattices(said, lattices, words, Matching(task.same)).summary()]
    return runs


def _audio(utterance: Utterance, rate: int | None = None) -> tuple[np.ndarray, int]:
    return read_audio(utterance.audio or "", rate, utterance.start, utterance.end)


def _analyses(ours: Ours) -> Sides:
    pieces, rate = list[np.ndarray](), None
    for utterance in ours.task.corpus("test").utterances:
        samples, rate = _audio(utterance, rate)
        pieces.append(samples)
        if sum(map(len, pieces)) >= _ANALYSED_SECONDS * rate:
            break
    np.save(file := ours.folder / "samples.npy", np.concatenate(pieces))
    job = partial(ours.job, "mel_cepstra", samples=file, rate=rate)
    return {s: partial(job, peer=s == "peer", out=ours.folder / f"{s}.npy") for s in SEARCHES}


def mcep(bench: Bench) -> Runs:
    runs = alternate(_analyses(bench.ours), bench.repeats)
    mine, theirs = (np.load(bench.ours.folder / f"{side}.npy") for side in runs)
    runs["ours"][0]["difference"] = float(abs(mine - theirs).mean())
    return runs


def _two_jobs(ours: Ours, work: Callable[[Ours], Run], repeats: int) -> Runs:
    def independent() -> Run:
        """The wall time for one run's work, when two go at once."""
        with ThreadPoolExecutor(2) as pool:
            first, second = pool.map(work, [ours, ours])
        return first | {key: (first[key] + second[key]) / 4 for key in ("wall", "work_wall")}

    sides = {"two": partial(work, replace(ours, jobs=2)), "one": partial(work, ours)}
    return alternate({**sides, "independent": independent}, repeats)


def graphs(bench: Bench) -> Runs:
    ours = bench.ours
    files = ours.model("hsmm"), "--lm", ours.task.data / "lm.arpa", "--out", ours.folder / "timed"
    build = partial(ours.command, "graph", *files)
    return alternate({"hsmm": build, "unrolled": partial(build, "--unrolled")}, bench.repeats)


def start_up(bench: Bench) -> Runs:
    """The short file is the utterance of test with the fewest words."""
    ours, file = bench.ours, bench.ours.folder / "short.wav"
    samples, rate = _audio(
        min(ours.task.corpus("test").utterances, key=lambda u: len(u.words or ()))
    )
    soundfile.write(file, samples / 32768, rate)
    files = ours.model("default"), ours.graph("default"), file, "--out", ours.folder / "short"
    decode = partial(ours.command, "decode", *files)
    decode()  # fills the cache of kernels
    runs = alternate({"help": partial(ours.command, "--help"), "file": decode}, bench.repeats)
    runs["file"][0]["seconds"] = len(samples) / rate
    return runs


def compiling(bench: Bench) -> Runs:
    """Each job starts with no compiled kernel. Training runs on dev, which is smaller."""
    with TemporaryDirectory() as scratch:
        cold = replace(bench.ours, kernel_cache=Path(scratch, "kernels"))
        sides: Sides = {
            "training": partial(cold.train, "default", "dev"),
            "decoding": cold.contender("default").test,
        }
        runs = {}
        for name, run in sides.items():
            shutil.rmtree(Path(scratch, "kernels"), ignore_errors=True)
            runs[name] = [run()]
    return runs


UNTIMED: dict[str, Callable[[Bench], Runs]] = {"tokens": tokens, "oracle": oracle}
TIMED: dict[str, Callable[[Bench], Runs]] = {
    "best-path": lambda b: b.decode("kaldi", "hsmm", "hmm", "default"),
    "lattices": lambda b: b.decode("kaldi", "hsmm", "default", lattices=True),
    "search": lambda b: b.decode(*SEARCHES),
    "mcep": mcep,
    "graphs": graphs,
    "start-up": start_up,
    "jobs-decoding": lambda b: _two_jobs(b.ours, lambda o: o.contender("hsmm").test(), b.repeats),
    "curve": curve,
    "training": training,
    "jobs-training": lambda b: _two_jobs(b.ours, lambda o: o.train("hsmm"), b.training_repeats),
    "compiling": compiling,
}


def run_part(bench: Bench, name: str) -> None:
    work, start, load = bench.ours.task.work, time.monotonic(), os.getloadavg()[0]
    log.info("%s: %s, with a load average of %.1f", work.name, name, load)
    runs = (TIMED | UNTIMED)[name](bench)
    facts = {"machine": describe_machine(), "load": load, "seconds": time.monotonic() - start}
    write_json(work / "results" / f"{name}.json", facts | {"runs": runs})

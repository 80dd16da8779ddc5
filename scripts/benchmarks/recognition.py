"""Training and decoding on one corpus, beside Kaldi. Each part returns the runs of every side.

Our side first runs once untimed, so that no timed run compiles kernels.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from .kaldi import Kaldi
from .ours import SYSTEMS, Ours
from .processes import Run, Runs, alternate


@dataclass(frozen=True)
class Bench:
    ours: Ours
    kaldi: Kaldi | None
    repeats: int

    def prepare(self) -> None:
        for system in SYSTEMS:
            self.ours.tuned(system)
        if self.kaldi:
            self.kaldi.prepare()


def training(bench: Bench) -> Runs:
    """One round, with Kaldi's run between our two. Each model then decodes test, untimed."""
    ours, kaldi = bench.ours, bench.kaldi
    ours.compile_training()
    sides: dict[str, Callable[[], Run]] = {"triphones": partial(ours.train, "triphones")}
    if kaldi:
        kaldi.prepare_data()
        sides["kaldi"] = kaldi.train
    runs = alternate({**sides, "default": partial(ours.train, "default")}, 1)
    if kaldi:
        kaldi.prepare()
    for name, (run,) in runs.items():
        decoded = kaldi.decode() if kaldi and name == "kaldi" else ours.decode(name)
        run["error_rate"] = decoded["error_rate"]
    return runs


def decoding(bench: Bench, lattices: bool) -> Runs:
    """Our default system as `tune` leaves it, and Kaldi at its best beam."""
    sides = {"default": partial(bench.ours.decode, "default", lattices=lattices)}
    sides["default"]()
    if bench.kaldi:
        bench.kaldi.prepare()
        sides["kaldi"] = partial(bench.kaldi.decode, lattices=lattices)
    return alternate(sides, bench.repeats)


def curves(bench: Bench) -> Runs:
    """Our two systems take turns at each beam. Kaldi's longer runs have one round."""
    settings, runs = bench.ours.task.settings, Runs(default=[], hmm=[])
    bench.ours.tuned("hmm")
    bench.ours.decode("default")
    for beam in settings.beams:
        sides = {system: partial(bench.ours.decode, system, beam) for system in runs}
        for system, rounds in alternate(sides, bench.repeats).items():
            runs[system] += rounds
    if kaldi := bench.kaldi:
        kaldi.prepare()
        runs["kaldi"] = [kaldi.decode(b) for b in {*settings.kaldi.beams, kaldi.best_beam(False)}]
    return runs


PARTS: dict[str, Callable[[Bench], Runs]] = {
    "training": training,
    "best-path": partial(decoding, lattices=False),
    "lattices": partial(decoding, lattices=True),
    "curves": curves,
}

"""Time and peak memory of training's steps, on a corpus and on that corpus repeated.

Each step runs in a process of its own, on one core, and with the same model at both sizes.
"""

import argparse
import sys
import time
from functools import partial
from pathlib import Path
from statistics import median

from hsmm_fst import InputError, Model, train
from hsmm_fst.base.output import write_text
from hsmm_fst.base.parallel import local_workers
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.features.extraction import extract
from hsmm_fst.model.vocabulary import Vocabulary
from hsmm_fst.training.config import TrainConfig
from hsmm_fst.training.data import training_set
from hsmm_fst.training.schedule import Schedule, cluster
from hsmm_fst.training.state import TrainerState

from .processes import Run, alternate, measure

STEPS = ("features", "iteration", "clustering")


def repeat(data: Path, copies: int, out: Path) -> None:
    """Write a data directory in which each utterance appears under several ids."""
    tables: dict[str, list[str]] = {"wav.scp": [], "text": [], "utt2spk": []}
    for u in read_corpus(data).transcribed().utterances:
        if u.audio is None or u.recording != u.id:
            raise InputError("name a corpus with one audio file for each utterance", data)
        values = u.audio.location, " ".join(u.words or ()), u.speaker
        for lines, value in zip(tables.values(), values, strict=True):
            lines += [f"{copy}-{u.id} {value}\n" for copy in range(copies)]
    for name, lines in tables.items():
        write_text(out / name, "".join(lines))


def perform(step: str, model_file: str, folder: str) -> None:
    """Print the step's CPU time, without start-up, and the hours of speech."""
    model, cache = Model.load(model_file), Path(folder, "features")
    if step == "features":
        for file in cache.glob("*"):
            file.unlink()
    with local_workers(1) as workers:
        start = time.process_time()
        features = extract(read_corpus(folder), model.features, cache, workers)
        if step != "features":
            vocabulary = Vocabulary(model.pronouncer(), features.tokens(), model.phones)
            data = training_set(features, vocabulary, model.states)[0]
            schedule, family = Schedule(data, TrainConfig(), workers), model.durations.family
            state = TrainerState(model)
            schedule.reestimate(data.sample(1), family, 0.0, state)  # loads the kernels
            start = time.process_time()
            if step == "iteration":
                schedule.reestimate(data, family, 0.0, state)
            else:
                cluster(schedule, data, False, state)
    print(time.process_time() - start, sum(item.seconds for item in features.items) / 3600)


def _run(step: str, model: Path, folder: Path) -> Run:
    command, log = (
        [sys.executable, "-m", "benchmarks.corpus_size", step, model, folder],
        folder / f"{step}.log",
    )
    run = measure(command, log, Path(__file__).parents[1])
    seconds, hours = map(float, log.read_text().split()[-2:])
    return run | {"work_cpu": seconds, "hours": hours}


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser("benchmark.py corpus-size", description=__doc__)
    parser.add_argument("data", type=Path, help="the training set")
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--lexicon", type=Path, help="train a default model with this")
    source.add_argument("--model", type=Path, help="or use this one")
    parser.add_argument("--work", type=Path, required=True, help="a folder for the features")
    parser.add_argument("--copies", type=int, default=10, help="default: 10")
    parser.add_argument("--repeats", type=int, default=3, help="of the iteration; default: 3")
    options = parser.parse_args(arguments)
    if options.copies < 2 or options.repeats < 1:
        parser.error("give at least 2 copies and 1 repeat")
    work = options.work.resolve()
    model = (options.model or work / "model").resolve()
    if options.lexicon:
        train(options.data, options.lexicon).save(model)
    folders = {f"{copies}x": work / f"{copies}x" for copies in (1, options.copies)}
    for name, folder in folders.items():
        repeat(options.data, int(name[:-1]), folder)
    print("| Step | Hours | CPU seconds | Ratio | Peak MB | Ratio |\n|" + " --- |" * 6)
    for step in STEPS:
        sides = {name: partial(_run, step, model, folder) for name, folder in folders.items()}
        runs = alternate(sides, options.repeats if step == "iteration" else 1).values()
        cells = [step]
        for key in ("hours", "work_cpu", "megabytes"):
            small, large = (median(run[key] for run in side) for side in runs)
            cells += [f"{small:.1f} → {large:.1f}", f"{large / small:.2f}"][: 1 + (key != "hours")]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    perform(*sys.argv[1:])

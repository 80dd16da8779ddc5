"""Speaking, beside hts_engine: python -m scripts.benchmarks.synthesis HTSVOICE LABELS WORK

Both speak the last 132 label files of the folder LABELS, which are ARCTIC's test sentences, and
write WAV files. hts_engine takes one file a run, so it loads the voice each time; the cost of that
is measured too, on a label of one phone.
"""

import argparse
import re
import shutil
import statistics
import sys
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import numpy as np
import soundfile

from hsmm_fst.api.speech import Voice
from hsmm_fst.formats.hts_labels import find_labels, read_labels, write_labels
from hsmm_fst.synthesis.files import read_voice
from hsmm_fst.synthesis.generation import Delivery, Generator
from scripts.benchmarks.machine import describe_machine
from scripts.benchmarks.processes import Run, alternate, measure

TEXT = (
    "On the 21st of March the ferry left at 6:45, although the wind had risen during the night "
    "and the harbour master, who had seen worse, advised against it. Nobody complained. "
)


def engine(voice: Path, files: list[Path], work: Path) -> Run:
    loop = 'for file; do hts_engine -m "$0" -ow engine.wav "$file" || exit; done'
    return measure(["sh", "-c", loop, voice, *files], work / "log", work)


def ours(voice: Path, work: Path, *arguments: object, cache: Path | None = None) -> Run:
    command = [sys.executable, "-m", "hsmm_fst", "speak", voice, "--jobs=1", *arguments]
    return measure(command, work / "log", None, {"NUMBA_CACHE_DIR": str(cache)} if cache else None)


def agreement(voice: Path, files: list[Path], work: Path) -> str:
    """hts_engine has no switch for global variance, so it gets a copy whose header turns it off."""
    header, mark, data = voice.read_bytes().partition(b"[DATA]")
    plain = work / "plain.htsvoice"
    plain.write_bytes(re.sub(rb"(USE_GV\[.*\]):1", rb"\1:0", header) + mark + data)
    generator, same, worst = Generator(read_voice(voice)), 0, np.zeros(2)
    per_second = generator.model.rate / generator.model.frame_shift
    for file in files:
        outputs = ["-od", "d", "-om", "m", "-of", "f"]
        measure(["hts_engine", "-m", plain, *outputs, file], work / "log", work)
        tracks = generator.tracks(read_labels(file), Delivery(global_variance=False))
        ends = [round((label.end or 0) * per_second) for label in read_labels(work / "d")]
        if ends == tracks.durations.sum(axis=1).cumsum().tolist():
            same += 1
            spectrum, log_f0 = (np.fromfile(work / name, np.float32) for name in "mf")
            errors = tracks.spectrum.ravel() - spectrum, np.log(tracks.f0.clip(1)) - log_f0.clip(0)
            worst = np.maximum(worst, [np.abs(error).max() for error in errors])
    return (
        f"Durations are equal in {same} of {len(files)} sentences. Without global variance, "
        f"mel-cepstra differ by at most {worst[0]:.1e} and log F0 by {worst[1]:.1e}."
    )


def first_audio(name: Path) -> str:
    voice, waits = Voice.load(name), []
    for _ in range(9):
        start = time.perf_counter()
        next(voice.chunks(TEXT * 1000))
        waits.append(1000 * (time.perf_counter() - start))
    return (
        f"The first audio of a long text comes after {waits[0]:.0f} ms just after loading, "
        f"and after {statistics.median(waits):.0f} ms later on."
    )


def tie(voice: Path, files: list[Path]) -> str:
    """The same trees and means, with each leaf's variances and with their mean."""
    model, sentences, seconds = read_voice(voice), list(map(read_labels, files)), []
    tied = replace(model.spectrum, variances=model.spectrum.variances.mean(axis=0, keepdims=True))
    for generator in map(Generator, (model, replace(model, spectrum=tied))):
        start = time.process_time()
        for labels in sentences:
            generator.tracks(labels, Delivery())
        seconds.append(time.process_time() - start)
    return "Generating the tracks takes {:.2f} s, or {:.2f} s under a tie.".format(*seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("voice", "labels", "work"):
        parser.add_argument(name, type=lambda path: Path(path).resolve())
    parser.add_argument("--sentences", type=int, default=132)
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args()
    voice, work = options.voice, options.work
    files = list(find_labels(options.labels).values())[-options.sentences :]
    with TemporaryDirectory() as folder, TemporaryDirectory() as cache:
        for file in files:
            shutil.copy(file, folder)
        arguments = "--labels", folder, "--out", work / "ours"
        write_labels(work / "one.lab", read_labels(files[0])[1:2])
        sides = {
            "hsmm-fst, compiling at its first run": lambda: ours(
                voice, work, *arguments, cache=Path(mkdtemp(dir=cache))
            ),
            "hsmm-fst": lambda: ours(voice, work, *arguments),
            "hts_engine": lambda: engine(voice, files, work),
            "hts_engine, loading alone": lambda: engine(
                voice, [work / "one.lab"] * len(files), work
            ),
        }
        ours(voice, work, "--labels", work / "one.lab", "--out", work / "one.wav")
        runs = alternate(sides, options.repeats)
    seconds = sum(soundfile.info(work / f"ours/{file.stem}.wav").duration for file in files)
    cpu = {side: min(run["cpu"] for run in each) for side, each in runs.items()}
    print(f"{describe_machine()}\n\n{len(files)} sentences, {seconds:.0f} s of speech\n")
    print("| | CPU, s | Share of hts_engine's | Memory, MB |\n| --- | --- | --- | --- |")
    for side, each in runs.items():
        share = cpu[side] / cpu["hts_engine"]
        print(f"| {side} | {cpu[side]:.1f} | {share:.2f} | {each[0]['megabytes']:.0f} |")
    print("", first_audio(voice), agreement(voice, files, work), tie(voice, files), sep="\n")


if __name__ == "__main__":
    main()

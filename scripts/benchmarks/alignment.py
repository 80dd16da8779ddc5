"""Aligning English, beside pocketsphinx: python -m scripts.benchmarks.alignment DATA WORK

Each side is one process on one core, from audio files to the CTM files WORK/<side>/words.ctm and
phones.ctm, with its own English model. Start-up counts. pocketsphinx (`pip install pocketsphinx`)
guesses no pronunciations, so both get only the utterances whose words it knows.
"""

import argparse
import re
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

import soundfile

from scripts.benchmarks.processes import measure

CENTRE = 0.0078  # seconds from a frame's start to midway between two windows' centres, as for ours


def write_sample(data: Path, out: Path, speakers: int | None) -> float:
    """Write a data directory of all that so many speakers say. Returns its seconds."""
    from pocketsphinx import Decoder

    from hsmm_fst.corpus.corpus import read_corpus

    known, utterances = Decoder(lm=None).lookup_word, read_corpus(data).transcribed().utterances
    names = sorted({u.speaker for u in utterances})
    names = names[:: max(len(names) // (speakers or len(names)), 1)][:speakers]
    rows = [
        (u.id, u.audio.location, " ".join(u.words).lower(), u.speaker)
        for u in utterances
        if u.speaker in names and u.audio and u.words and all(known(w.lower()) for w in u.words)
    ]
    out.mkdir(parents=True, exist_ok=True)
    for column, name in enumerate(("wav.scp", "text", "utt2spk"), 1):
        (out / name).write_text("".join(f"{row[0]} {row[column]}\n" for row in rows), "utf-8")
    return sum(soundfile.info(row[1]).duration for row in rows)


def pocketsphinx(data: Path, out: Path) -> None:
    """Its first pass finds the words, and its second their phones."""
    from pocketsphinx import Decoder

    decoder, ctms = Decoder(lm=None, bestpath=False, loglevel="FATAL"), {"words": [], "phones": []}
    audio, text = (
        dict(line.split(maxsplit=1) for line in (data / name).read_text("utf-8").splitlines())
        for name in ("wav.scp", "text")
    )

    def search(samples: bytes) -> None:
        decoder.start_utt()
        decoder.process_raw(samples, full_utt=True)
        decoder.end_utt()

    for key, path in audio.items():
        samples = soundfile.read(path, dtype="int16")[0].tobytes()
        try:
            decoder.set_align_text(text[key])
            search(samples)
            decoder.set_alignment()
            search(samples)
        except RuntimeError:
            continue
        for word in decoder.get_alignment():
            if word.name[0] not in "<[":
                for tier, each in (("words", word), *(("phones", phone) for phone in word)):
                    name = re.sub(r"\(\d+\)$", "", each.name)
                    times = f"{each.start / 100 + CENTRE:.4f} {each.duration / 100}"
                    ctms[tier].append(f"{key} 1 {times} {name}\n")
    out.mkdir(exist_ok=True)
    for tier, lines in ctms.items():
        (out / f"{tier}.ctm").write_text("".join(lines), "utf-8")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="whole recordings at 16 kHz, such as dev-clean")
    parser.add_argument("work", type=Path)
    parser.add_argument("--speakers", type=int, help="take only so many, evenly spread by name")
    parser.add_argument("--peer", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args(arguments)
    if options.peer:
        pocketsphinx(options.data, options.work)
        return
    if not find_spec("pocketsphinx"):
        parser.error("run `pip install pocketsphinx`")
    work = options.work.resolve()
    seconds = write_sample(options.data, data := work / "data", options.speakers)
    ours = [sys.executable, "-m", "hsmm_fst", "align", "english", "--jobs", "1"]
    first, *others = (data / "text").read_text("utf-8").splitlines()
    (work / "one").mkdir(exist_ok=True)
    (work / "one" / "text").write_text(first + "\n", "utf-8")
    (work / "one" / "wav.scp").write_text((data / "wav.scp").read_text("utf-8"), "utf-8")
    measure([*ours, work / "one", "--out", work / "warm"], work / "warm.log")  # compiles kernels
    peer = [sys.executable, "-m", "scripts.benchmarks.alignment", "--peer"]
    sides = {"hsmm-fst": [*ours, data, "--out"], "pocketsphinx": [*peer, data]}
    print(f"{len(others) + 1:,} utterances, {seconds / 60:.1f} minutes\n")
    print("| | Aligned | CPU s | Times real time | Peak MB |\n" + "| --- " * 5 + "|")
    for side, command in sides.items():
        run = measure([*command, work / side], work / f"{side}.log")
        lines = (work / side / "words.ctm").read_text("utf-8").splitlines()
        done, cpu = len({line.split()[0] for line in lines}), run["cpu"]
        print(f"| {side} | {done:,} | {cpu:.1f} | {seconds / cpu:.0f} | {run['megabytes']:.0f} |")


if __name__ == "__main__":
    main()

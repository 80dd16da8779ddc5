"""Measure alignments against boundaries that were placed by hand.

GOLD holds words.ctm, phones.ctm and speech/<speaker>/<id>.wav with .lab files. Every other speaker,
in order of name, is `dev`, on whom settings may be chosen; the rest are `test`.
"""

import argparse
import json
import shutil
import subprocess
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import soundfile
import soxr

MISSING = 0.1  # seconds
Timed = tuple[float, float, str]
Times = dict[str, list[Timed]]


def read_times(path: Path) -> Times:
    times = defaultdict(list)
    for key, _, start, length, symbol in map(str.split, path.read_text("utf-8").splitlines()):
        if symbol != "sil":
            times[key].append((float(start), float(start) + float(length), symbol.lower()))
    return times


def paired(gold: Sequence[Timed], found: Sequence[Timed]) -> list[float]:
    """The errors in seconds at both ends of the symbols that edit distance pairs.

    A pair also costs twice the time between its middles, up to half an edit, which breaks ties.
    """
    row: list[tuple[float, list[float]]] = [(j, []) for j in range(len(found) + 1)]
    for start, end, symbol in gold:
        above, row = row, [(row[0][0] + 1, [])]
        for j, (first, last, other) in enumerate(found):
            cost = above[j][0] + (symbol != other) + min(abs(start + end - first - last), 0.5)
            gap, kept = min(above[j + 1], row[j], key=lambda cell: cell[0])
            if cost < gap + 1:
                row.append((cost, [*above[j][1], abs(start - first), abs(end - last)]))
            else:
                row.append((gap + 1, kept))
    return row[-1][1]


def errors(gold: Times, found: Times, keys: Sequence[str]) -> np.ndarray:
    """In ms. Each boundary of an utterance that was not aligned is `MISSING`."""
    each = (paired(gold[k], found[k]) if k in found else [MISSING] * 2 * len(gold[k]) for k in keys)
    return np.round(1000 * np.concatenate(list(each)), 3)


def run(*arguments: object) -> None:
    subprocess.run(["hsmm-fst", "-q", *map(str, arguments)], check=True, stderr=subprocess.DEVNULL)


class Gold:
    def __init__(self, folder: Path) -> None:
        self.speech = folder / "speech"
        self.times = {tier: read_times(folder / f"{tier}.ctm") for tier in ("words", "phones")}
        self.speakers = [sorted(s.glob("*.wav")) for s in sorted(self.speech.iterdir())]
        self.parts = {"dev": self.speakers[::2], "test": self.speakers[1::2]}

    def report(self, name: str, aligned: Path) -> None:
        found = {tier: read_times(aligned / f"{tier}.ctm") for tier in self.times}
        for part, speakers in (self.parts | {"all": self.speakers}).items():
            keys = [file.stem for files in speakers for file in files]
            words, phones = (errors(self.times[tier], found[tier], keys) for tier in self.times)
            print(
                f"| {name} | {part} | {phones.mean():.1f} | {np.mean(phones <= 20):.1%} "
                f"| {words.mean():.1f} | {np.mean(words <= 50):.1%} |"
            )

    def conditions(self, work: Path) -> dict[str, Path]:
        """The speech as it is, at 8 kHz, and in the babble of six of its own talkers."""
        for file in (file for files in self.speakers for file in files):
            (samples, rate), folder = soundfile.read(file), work / "8 kHz" / file.parent.name
            folder.mkdir(parents=True, exist_ok=True)
            soundfile.write(folder / file.name, soxr.resample(samples, rate, 8000), 8000)
            shutil.copyfile(file.with_suffix(".lab"), folder / f"{file.stem}.lab")
        run("augment", self.speech, "--noise", "babble", "--snr", 15, "--out", work / "babble")
        return {"clean": self.speech, "8 kHz": work / "8 kHz", "babble, 15 dB": work / "babble"}

    def alone(self, model: str, work: Path) -> None:
        """Each file as a speaker of its own, with its transcript and with the next longer one's."""
        for part, speakers in self.parts.items():
            files = [f for own in speakers for f in own]
            files.sort(key=lambda file: soundfile.info(file).duration)
            texts = [file.with_suffix(".lab").read_text("utf-8").strip() for file in files]
            others = [
                next(t for t in texts[n:] + texts[::-1] if t != own) for n, own in enumerate(texts)
            ]
            for kind, written in (("right", texts), ("wrong", others)):
                (data := work / f"{part}-{kind}").mkdir()
                for name, values in (("wav.scp", files), ("text", written), ("utt2spk", None)):
                    pairs = zip(files, values or [file.stem for file in files], strict=True)
                    (data / name).write_text("".join(f"{f.stem} {v}\n" for f, v in pairs), "utf-8")
                run("align", model, data, "--out", data / "out")
                found = json.loads((data / "out/alignments.json").read_text("utf-8")).values()
                flagged = sum(bool(each["flags"]) for each in found)
                print(f"{part}, alone, {kind} transcript: {flagged} of {len(found)} flagged")

    def join(self, files: Sequence[Path], folder: Path) -> tuple[Path, list[Timed]]:
        """Write the files as one, with its transcript. Returns it, and the times of its words."""
        pieces, words, offset = [], [], 0.0
        for file in files:
            samples, rate = soundfile.read(file)
            words += [
                (a + offset, b + offset, word) for a, b, word in self.times["words"][file.stem]
            ]
            pieces.append(samples)
            offset += len(samples) / rate
        folder.mkdir(exist_ok=True)
        soundfile.write(folder / "talk.wav", np.concatenate(pieces), rate)
        (folder / "talk.txt").write_text(" ".join(word for *_, word in words), "utf-8")
        return folder / "talk.wav", words

    def letters(self, work: Path) -> None:
        """Train on one file of sixteen sentences by two speakers, with letters for phones."""
        for part, speakers in self.parts.items():
            for n in range(0, len(speakers), 2):
                files, data = (
                    [f for own in speakers[n : n + 2] for f in own[-8:]],
                    work / f"{part}{n}",
                )
                audio, words = self.join(files, data)
                run("train", audio, "--graphemes", "--out", data / "model")
                run("align", data / "model", audio, "--out", data / "out")
                found = errors({"talk": words}, read_times(data / "out/words.ctm"), ["talk"])
                print(
                    f"{part}, {words[-1][1]:.0f} s in letters: {np.mean(found <= 50):.1%} in 50 ms"
                )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gold", type=Path)
    parser.add_argument("work", type=Path, help="a new folder")
    parser.add_argument("--model", default="english")
    parser.add_argument("--hmm", help="a second model, for the clean speech")
    parser.add_argument("--peer", type=Path, action="append", default=[], help="a folder of CTMs")
    parser.add_argument("--peers-only", action="store_true", help="score those, and run nothing")
    options = parser.parse_args()
    gold, work = Gold(options.gold.resolve()), options.work
    print("| | Speakers | Phones, ms | Within 20 ms | Words, ms | Within 50 ms |")
    for folder in options.peer:
        gold.report(folder.name, folder)
    if options.peers_only:
        return
    work.mkdir(parents=True)
    runs = [(name, options.model, data) for name, data in gold.conditions(work).items()]
    for name, model, data in runs + [("HMM", options.hmm, gold.speech)] * bool(options.hmm):
        run("align", model, data, "--out", work / "aligned" / name)
        gold.report(name, work / "aligned" / name)
    gold.alone(options.model, work)
    gold.letters(work)


if __name__ == "__main__":
    main()
